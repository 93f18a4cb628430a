# shellcheck shell=bash disable=SC2034
# The Debian and Ubuntu packages that the project needs, and how to get them. Other scripts source this file.

llvm_version=19

build_packages=(
  g++ cmake ninja-build pkg-config
  libcapstone-dev libcli11-dev libdw-dev libelf-dev libfmt-dev libiberty-dev libpcre2-dev libmpfr-dev libtomlplusplus-dev libzstd-dev nlohmann-json3-dev zlib1g-dev
  fonts-dejavu-core libimgui-dev libsdl2-dev libstb-dev
)
test_packages=(
  doctest-dev dpkg-dev file gdb groff-base jq libzydis-dev patch qemu-system-x86 seabios time universal-ctags
  "clang-$llvm_version" "lld-$llvm_version" xdotool xvfb xz-utils zstd
)
fuzz_packages=("libclang-rt-$llvm_version-dev")
lint_packages=(
  git "clang-format-$llvm_version" "clang-tidy-$llvm_version" shellcheck
)

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the given packages that are missing, and says which first.
install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu. Install the equivalents of these yourself: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing with apt-get: ${missing[*]}" >&2
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}
