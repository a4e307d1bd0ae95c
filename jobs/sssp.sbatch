#!/usr/bin/env bash
# Shortest paths in GRAPH [OPTION...]; with neither, a small grid on POETS.
#SBATCH --job-name=sssp
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=48
#SBATCH --time=00:30:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

launch "$SLURM_NTASKS" sssp -o "sssp-$SLURM_JOB_ID.h5" "$@"
