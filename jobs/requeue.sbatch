#!/usr/bin/env bash
# A long job that saves before its time limit, and queues itself again: pagerank|apsp|betweenness|sweep GRAPH [OPTION...]
#SBATCH --job-name=requeue
#SBATCH --output=%x-%j.out
#SBATCH --open-mode=append
#SBATCH --ntasks=48
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

[ $# -gt 0 ] || set -- pagerank kronecker:scale=20,degree=16
stopped=75 output=requeue-$SLURM_JOB_ID.h5
[ "$1" != sweep ] || output=${output%.h5}.csv

# On SIGTERM, Open MPI's mpirun and its daemons kill the ranks within a second. They do pass on SIGUSR1.
if [[ $launcher != srun* ]] && $launcher --version 2>&1 | grep -q "Open MPI" && env --block-signal=TERM true; then
    launcher="env --block-signal=TERM $launcher"
    export PRTE_MCA_prte_launch_agent="env --block-signal=TERM prted"
fi

# The user's own -o and --checkpoint come later, and so count.
launch "$SLURM_NTASKS" "$1" -o "$output" --checkpoint "requeue-$SLURM_JOB_ID.checkpoint" "${@:2}" &
ranks=$! is_cancelled=0
trap 'kill -USR1 "$ranks"; warned=1' USR1
trap 'kill -USR1 "$ranks"; warned=1 is_cancelled=1' TERM

# A trap cuts `wait` short, so wait again for the ranks' own status.
while warned=0 status=0; wait "$ranks" || status=$?; [ "$warned" -eq 1 ] && [ "$status" -gt 128 ]; do :; done
[ "$status" -eq "$stopped" ] && [ "$is_cancelled" -eq 0 ] || exit "$status"
scontrol requeue "$SLURM_JOB_ID"
