#!/usr/bin/env bash
# Join the shards of the array ID into one table: ID [GRAPH [OPTION...]], with the sweep's own options.
#SBATCH --job-name=gather
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=1
#SBATCH --time=00:10:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

sort_sweep_options "$@"
launch 1 sweep -o "sweep-$SLURM_JOB_ID.csv" "${for_both[@]}" "${for_gathering[@]}" --gather "$stem"-*.checkpoint
