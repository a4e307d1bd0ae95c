#!/usr/bin/env bash
# One shard of a sweep of GRAPH [OPTION...]. The array's indices must count from 0.
#SBATCH --job-name=sweep
#SBATCH --output=%x-%A-%a.out
#SBATCH --array=0-3
#SBATCH --ntasks=1
#SBATCH --time=01:00:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

shard=$SLURM_ARRAY_TASK_ID
sort_sweep_options "$SLURM_ARRAY_JOB_ID" "$@"
launch "$SLURM_NTASKS" sweep "${for_both[@]}" "${for_shards[@]}" --shard "$shard/$SLURM_ARRAY_TASK_COUNT" \
    --checkpoint "$stem-$shard.checkpoint"
