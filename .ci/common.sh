# Sourced by the scripts beside it: stops at the first failure, and moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
unset PYTHONPATH # the installed package is the one under test
export FIRSTPATH_WERROR=ON MPLBACKEND=Agg PIP_DISABLE_PIP_VERSION_CHECK=1
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }

# need COMMAND PACKAGE...: installs these Debian packages if the command is missing.
need() {
  command -v "$1" >/dev/null && return
  if [[ $EUID != 0 ]] || ! command -v apt-get >/dev/null; then
    echo "$1 is missing. On Debian: apt-get install ${*:2}" >&2
    return 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${@:2}"
}
