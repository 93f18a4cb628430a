# shellcheck shell=bash
# What the demonstrations share. They source this file from the project's root.

# shellcheck source=scripts/packages.sh
source scripts/packages.sh

build_smpscope() {
  install_missing "${build_packages[@]}"
  CMAKE_GENERATOR=Ninja cmake -S . -B build -D CMAKE_UNITY_BUILD=ON --log-level=WARNING
  cmake --build build --target smpscope --parallel "$(nproc)"
}

# Runs a command after showing it as you would type it.
show() {
  local word line=
  for word in "$@"; do
    word=${word#"$PWD/"}
    if [[ $word == *' '* ]]; then line+=" '$word'"; else line+=" $word"; fi
  done
  printf '\n+%s\n' "$line" >&2
  "$@"
}
