# Sourced by every batch script. Slurm runs a copy of the script, so `submit` says where this folder is.
set -euo pipefail
jobs=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "$jobs/site.sh"
load_environment

# launch RANKS COMMAND [ARGUMENT...] becomes the launcher, so call it last, or in a subshell.
launch() {
    local ranks=$1 nodes=()
    shift
    if [[ $launcher == srun* ]]; then nodes=(--nodes "$((ranks < SLURM_JOB_NUM_NODES ? ranks : SLURM_JOB_NUM_NODES))"); fi
    exec $launcher "${nodes[@]}" -n "$ranks" python -m mpi_graphs "$@" --quiet
}
