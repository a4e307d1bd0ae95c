# Sourced by every batch script. Slurm runs a copy of the script, and may pass on none of the environment, so `submit`
# says in the first arguments where this folder is.
jobs=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# The scripts of modules and of conda read variables that are not set.
source "$jobs/site.sh"
load_environment || { echo "error: load_environment failed, in $jobs/site.sh" >&2; exit 1; }
set -euo pipefail

# After --export=NONE, srun would hide that environment from the ranks.
export SLURM_EXPORT_ENV=ALL

# launch RANKS COMMAND [ARGUMENT...] becomes the launcher, so call it last, or in a subshell.
launch() {
    local ranks=$1 nodes=()
    shift
    if [[ $launcher == srun* ]]; then nodes=(--nodes "$((ranks < SLURM_JOB_NUM_NODES ? ranks : SLURM_JOB_NUM_NODES))"); fi
    exec $launcher "${nodes[@]}" -n "$ranks" python -m mpi_graphs "$@" --quiet
}
