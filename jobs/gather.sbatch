#!/usr/bin/env bash
# Join the shards of the array ID into one table: ID [GRAPH [OPTION...]], with the sweep's own options.
#SBATCH --job-name=gather
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=1
#SBATCH --time=00:10:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh" || exit

array=$1
shift
launch 1 sweep -o "sweep-$SLURM_JOB_ID.csv" "$@" --gather "sweep-$array"-*.checkpoint
