#!/usr/bin/env bash
# A long job that saves before its time limit, and queues itself again: pagerank|apsp|sweep GRAPH [OPTION...]
#SBATCH --job-name=requeue
#SBATCH --output=%x-%j.out
#SBATCH --open-mode=append
#SBATCH --ntasks=48
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

[ $# -gt 0 ] || set -- pagerank kronecker:scale=20,degree=16
stopped=75 output=requeue-$SLURM_JOB_ID.h5
[ "$1" != sweep ] || output=${output%.h5}.csv

launch "$SLURM_NTASKS" "$1" -o "$output" "${@:2}" --checkpoint "requeue-$SLURM_JOB_ID.checkpoint" &
ranks=$!
trap 'kill -USR1 "$ranks"; warned=1' USR1

# The trap cuts `wait` short, so wait again for the ranks' own status.
while warned=0 status=0; wait "$ranks" || status=$?; [ "$warned" -eq 1 ] && [ "$status" -gt 128 ]; do :; done
[ "$status" -eq "$stopped" ] || exit "$status"
scontrol requeue "$SLURM_JOB_ID"
