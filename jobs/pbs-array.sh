#!/usr/bin/env bash
# One subjob for each value of a key. Make -J count the values, from 0:
#   qsub -J 0-2 -v 'CASE=case.yaml,KEY=material.kn_resistive,VALUES=1 0.1 0.01' jobs/pbs-array.sh
# A subjob that ends with status 75 goes on from its checkpoint when it is submitted again.
#PBS -N pardist-array
#PBS -l select=1:ncpus=4:mpiprocs=4:ompthreads=1
#PBS -l walltime=01:00:00
#PBS -j oe
#PBS -r y
set -euo pipefail
cd "$PBS_O_WORKDIR"

# PBS sets this to all the cores of a node, unless the request has ompthreads.
export OMP_NUM_THREADS=1

# Load your site's modules and activate the environment here.

read -ra values <<<"${VALUES:?pass -v with CASE, KEY and VALUES}"
mpirun -n "$(wc -l <"$PBS_NODEFILE")" python -m pardist "${CASE:?}" --resume \
    --set "${KEY:?}=${values[PBS_ARRAY_INDEX]:?there is no value for this subjob}" \
    --set "run.wall_time=${WALL_TIME:-00:55:00}" \
    -o "$(basename "$CASE" .yaml)-$PBS_ARRAY_INDEX.h5"
