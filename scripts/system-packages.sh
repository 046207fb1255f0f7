#!/usr/bin/env bash
# Install the Debian packages that the stack is built from, unless all are there already.
# With the argument `browser`, install Chromium instead, in which the reports are tested.
set -euo pipefail

packages=(
    build-essential gfortran pkg-config ninja-build patchelf python3-dev python3-venv
    openmpi-bin libopenmpi-dev libopenblas-dev libscalapack-openmpi-dev libmumps-dev
    libmumps-ptscotch-dev libptscotch-dev libmetis-dev libhdf5-openmpi-dev libsuitesparse-dev
    libhwloc-dev zlib1g-dev
)
what="compilers, MPI, MUMPS, HDF5"

if [[ ${1:-} == browser ]]; then
    for name in chromium chromium-browser google-chrome; do
        command -v "$name" >/dev/null && exit 0
    done
    if ! command -v apt-get >/dev/null; then
        echo "This system has no apt-get. Install Chromium, and put it on PATH." >&2
        exit 1
    fi
    packages=(chromium fonts-dejavu-core)
    what=Chromium
fi

if ! command -v apt-get >/dev/null; then
    echo "The stack is built from Debian packages, and this system has no apt-get." >&2
    echo "Install Firedrake (https://www.firedrakeproject.org/install.html), activate it, and run make again." >&2
    exit 1
fi

missing=()
for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
        echo "These packages are missing, and there is no sudo. Ask an administrator to run:" >&2
        echo "    apt-get install ${missing[*]}" >&2
        exit 1
    fi
    as_root=(sudo)
fi

echo "Installing ${#missing[@]} Debian packages ($what): 1 to 3 minutes."
# An interrupted installation leaves dpkg half way, and apt-get then refuses to run.
"${as_root[@]}" dpkg --configure -a
"${as_root[@]}" apt-get -qq update
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq install -y --no-install-recommends "${missing[@]}" >/dev/null
