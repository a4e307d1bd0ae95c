#!/usr/bin/env bash
# PageRank of GRAPH [OPTION...]; with neither, the experiment of Forno et al. (2021).
#SBATCH --job-name=pagerank
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=48
#SBATCH --time=00:30:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

launch "$SLURM_NTASKS" pagerank -o "pagerank-$SLURM_JOB_ID.h5" "$@"
