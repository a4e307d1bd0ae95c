# Sourced by every batch script. Slurm runs a copy of the script, and may pass on none of the environment, so `submit`
# says in the first arguments where this folder is.
jobs=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# The scripts of modules and of conda read variables that are not set.
source "$jobs/site.sh"
set -e
trap 'echo "error: load_environment failed, in $jobs/site.sh" >&2' EXIT
load_environment
trap - EXIT
set -euo pipefail

# After --export=NONE, srun would hide that environment from the ranks.
export SLURM_EXPORT_ENV=ALL
# Since Slurm 22.05, srun does not take the job's --cpus-per-task over by itself.
[ -z "${SLURM_CPUS_PER_TASK:-}" ] || export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

# launch RANKS COMMAND [ARGUMENT...] becomes the launcher, so call it last, or in a subshell.
launch() {
    local ranks=$1 nodes=()
    shift
    if [[ $launcher == srun* ]]; then nodes=(--nodes "$((ranks < SLURM_JOB_NUM_NODES ? ranks : SLURM_JOB_NUM_NODES))"); fi
    exec $launcher "${nodes[@]}" -n "$ranks" python -m mpi_graphs "$@" --quiet
}

# sort_sweep_options ID [ARGUMENT...] sets `stem`, with which the shards' checkpoints begin, and three arrays:
# the options `for_shards`, those `for_gathering`, and those `for_both`.
sort_sweep_options() {
    stem=sweep-$1 for_shards=() for_gathering=() for_both=()
    shift
    while [ $# -gt 0 ]; do
        case $1 in
        --checkpoint) stem=$2 && shift ;;
        --checkpoint=*) stem=${1#*=} ;;
        --checkpoint-every) for_shards+=("$1" "$2") && shift ;;
        --checkpoint-every=*) for_shards+=("$1") ;;
        -o | --output | --plot) for_gathering+=("$1" "$2") && shift ;;
        -o?* | --output=* | --plot=*) for_gathering+=("$1") ;;
        *) for_both+=("$1") ;;
        esac
        shift
    done
}
