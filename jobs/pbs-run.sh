#!/usr/bin/env bash
# One run that submits itself again until it is done:   qsub -v CASE=case.yaml jobs/pbs-run.sh
#PBS -N pardist
#PBS -l select=1:ncpus=32:mpiprocs=32:ompthreads=1
#PBS -l walltime=04:00:00
#PBS -j oe
set -uo pipefail
script=$(realpath "$0")
cd "$PBS_O_WORKDIR" || exit 1

# PBS sets this to all the cores of a node, unless the request has ompthreads.
export OMP_NUM_THREADS=1

# Load your site's modules and activate the environment here.

# PBS sends no early warning, so keep this below the walltime.
wall_time=${WALL_TIME:-03:50:00}

# What this job was submitted with, a word to a line, as a new job inherits none of it.
own_options() {
    local job chunks name value
    job=$(qstat -f "$PBS_JOBID" | sed -z 's/\n\t//g') # it folds long lines with a tab
    chunks=$(grep -E '^ *(Resource_List\.select|schedselect) = ' <<<"$job")
    while read -r name _ value; do
        case $name in
        # The server adds up the resources of the chunks, and refuses their sums beside select.
        Resource_List.ncpus | Resource_List.mpiprocs | Resource_List.ompthreads) ;;
        Resource_List.nodect | Resource_List.nodes | Resource_List.mem | Resource_List.vmem) ;;
        Resource_List.*)
            [[ $chunks == *[:+\ ]"${name#*.}="* ]] || printf '%s\n' -l "${name#*.}=$value"
            ;;
        Job_Name) printf '%s\n' -N "$value" ;;
        queue) printf '%s\n' -q "${PBS_O_QUEUE:-$value}" ;;
        Account_Name) printf '%s\n' -A "$value" ;;
        project) printf '%s\n' -P "$value" ;;
        group_list) printf '%s\n' -W "group_list=$value" ;;
        Mail_Points) printf '%s\n' -m "$value" ;;
        Mail_Users) printf '%s\n' -M "$value" ;;
        Priority) printf '%s\n' -p "$value" ;;
        esac
    done <<<"$job"
}

mpirun -n "$(wc -l <"$PBS_NODEFILE")" \
    python -m pardist "${CASE:?pass -v CASE=case.yaml}" --resume --set "run.wall_time=$wall_time"
status=$?
if ((status == 75)); then
    mapfile -t options < <(own_options)
    if ! qsub -W "depend=afterany:$PBS_JOBID" "${options[@]}" -V \
        -v "CASE=$CASE,WALL_TIME=$wall_time" "$script"; then
        echo "pbs-run.sh: the next job was refused. The checkpoint is kept; submit it yourself" >&2
        exit 1
    fi
fi
exit "$status"
