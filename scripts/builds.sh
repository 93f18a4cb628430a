# shellcheck shell=bash
# The further configurations of the build. Scripts source this file from the project's root.

# shellcheck source=scripts/packages.sh
source scripts/packages.sh

# configure_in FOLDER [OPTION...]
configure_in() {
  cmake -S . -B "$1" -G Ninja -D CMAKE_UNITY_BUILD=ON -D SMPSCOPE_TESTS=ON --log-level=WARNING "${@:2}"
}

# build_sanitized TARGET...: with assertions, ASan and UBSan, and with what libFuzzer needs.
sanitized=build/sanitize
build_sanitized() {
  configure_in $sanitized -D "CMAKE_CXX_COMPILER=clang++-$llvm_version" -D CMAKE_BUILD_TYPE=Debug \
    -D SMPSCOPE_SANITIZE=ON -D SMPSCOPE_FUZZ=ON
  cmake --build $sanitized --parallel "$(nproc)" --target "$@"
}
