#!/usr/bin/env bash
# Build a virtual environment whose h5py writes through MPI-IO, and which has PETSc.
#
#   scripts/build-parallel-env.sh FOLDER [EXTRAS]
#
# On a cluster, load the MPI and parallel HDF5 modules and set HDF5_DIR first; for PETSc, set
# PETSC_DIR too. Without HDF5_DIR it uses Debian's Open MPI builds, and installs them if need be.
set -euo pipefail

folder=${1:?usage: build-parallel-env.sh FOLDER [EXTRAS]}
extras=${2:+[$2]}
project=$(cd "$(dirname "$0")/.." && pwd)
python=$folder/bin/python

if [[ -z ${HDF5_DIR:-} ]]; then
    if ! pkg-config --exists hdf5-openmpi PETSc 2>/dev/null; then
        as_root=()
        ((EUID == 0)) || as_root=(sudo)
        "${as_root[@]}" apt-get update -qq
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
            gcc openmpi-bin libhdf5-openmpi-dev libpetsc-real-dev pkg-config
    fi
    export HDF5_PKGCONFIG_NAME=hdf5-openmpi MPICC=${MPICC:-mpicc.openmpi}
    PETSC_DIR=${PETSC_DIR:-$(pkg-config --variable=prefix PETSc)}
fi

"${PYTHON:-python3}" -m venv "$folder"
"$python" -m pip install --quiet mpi4py numpy wheel

if [[ -n ${PETSC_DIR:-} ]] && ! "$python" -c "import petsc4py" 2>/dev/null; then
    # petsc4py must be of PETSc's own series, and the older ones need older tools.
    minor=$(awk '$2 == "PETSC_VERSION_MINOR" {print $3}' "$PETSC_DIR/include/petscversion.h")
    tools=(Cython setuptools)
    ((minor >= 20)) || tools=("Cython<3" "setuptools<72")
    "$python" -m pip install --quiet "${tools[@]}"
    PETSC_DIR=$PETSC_DIR CFLAGS="-O0 -g0" "$python" -m pip install --quiet \
        --no-build-isolation --no-deps "petsc4py==3.$minor.*"
fi

"$python" -m pip install --quiet "Cython>=3" pkgconfig "setuptools>=77"

has_mpi='import h5py, sys; sys.exit(not h5py.get_config().mpi)'
if ! "$python" -c "$has_mpi" 2>/dev/null; then
    # h5py is thin glue, so optimising it would only lengthen the build.
    CC=${MPICC:-mpicc} HDF5_MPI=ON CFLAGS="-O0 -g0" "$python" -m pip install --quiet \
        --force-reinstall --no-cache-dir --no-build-isolation --no-deps --no-binary h5py h5py
fi

"$python" -m pip install --quiet "$project$extras"
"$python" -c "$has_mpi"
echo "Ready: source $folder/bin/activate"
