#!/usr/bin/env bash
# The Graph500 benchmark, with [OPTION...] such as --scale 26. Its report goes to graph500-ID.txt.
#SBATCH --job-name=graph500
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

[ $# -gt 0 ] || set -- --scale 20
launch "$SLURM_NTASKS" graph500 "$@" >"graph500-$SLURM_JOB_ID.txt"
