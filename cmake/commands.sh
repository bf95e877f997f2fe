# Shared by examples/run, tests/run, benchmarks/race and .ci/run. What users run must work with macOS's bash 3 and BSD tools.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
library_packages=(g++ cmake ninja-build ccache libeigen3-dev libspectra-dev libpng-dev zlib1g-dev libpugixml-dev
  libboost-dev libhdf5-dev libfreetype-dev fonts-dejavu-core)

cluster_packages=(libopenmpi-dev openmpi-bin libpetsc-real-dev pkg-config)

# Installs those of the Debian packages that are missing. Where it cannot, it names them and goes on,
# since they may have been installed some other way.
install_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. Make sure you have what they call: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2 || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
    echo "Could not install them. As root, run: apt-get install ${missing[*]}" >&2
}

# Large pages spare the compiler many page faults.
compile() { GLIBC_TUNABLES=glibc.malloc.hugetlb=1 "$@"; }

# build PART [TARGET...] builds tests, examples or benchmarks in build/PART. With `sanitize` set to a list of
# sanitizers, clang builds in build/PART-LIST. A `setting` is one more option for CMake.
build() {
  local part=$1 options=("-DEXCITA_WERROR=${EXCITA_WERROR:-OFF}" -DCMAKE_BUILD_TYPE=Release)
  local folder=$root/build/$part${sanitize:+-${sanitize//,/-}}
  shift
  options+=(-DEXCITA_BUILD_{TESTS,EXAMPLES,BENCHMARKS}=OFF "-DEXCITA_BUILD_$(tr '[:lower:]' '[:upper:]' <<<"$part")=ON")
  if [[ ${sanitize:-} ]]; then options+=(-DCMAKE_CXX_COMPILER=clang++ "-DEXCITA_SANITIZE=$sanitize"); fi
  if [[ ${setting:-} ]]; then options+=("$setting"); fi
  if command -v ninja >/dev/null && [[ ! -e $folder/CMakeCache.txt ]]; then options+=(-G Ninja); fi
  cmake -S "$root" -B "$folder" --log-level=WARNING "${options[@]}" >/dev/null
  compile cmake --build "$folder" --parallel "$cores" ${1:+--target "$@"} >&2
}
