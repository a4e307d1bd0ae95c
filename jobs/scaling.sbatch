#!/usr/bin/env bash
# PageRank of GRAPH [OPTION...] on 1, 2, 4... ranks, and on all: a table of time, traffic and memory.
#SBATCH --job-name=scaling
#SBATCH --output=%x-%j.out
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
while [[ ${1:-} == MPI_GRAPHS_*=* ]]; do export "$1" && shift; done
set -e
source "${MPI_GRAPHS_JOBS:-jobs}/common.sh"

[ $# -gt 0 ] || set -- kronecker:scale=20,degree=16 --iterations 20
for ((ranks = 1; ; ranks = 2 * ranks < SLURM_NTASKS ? 2 * ranks : SLURM_NTASKS)); do
    (launch "$ranks" pagerank "$@" --json) | tee -a "scaling-$SLURM_JOB_ID.jsonl"
    [ "$ranks" -lt "$SLURM_NTASKS" ] || break
done

python - "scaling-$SLURM_JOB_ID.jsonl" >"scaling-$SLURM_JOB_ID.csv" <<'END'
import json, sys

names = ["read_seconds", "build_seconds", "solve_seconds", "peak_rank_bytes"]
print("ranks", *names, "bytes_sent", sep=",")
for run in map(json.loads, open(sys.argv[1])):
    print(run["ranks"], *(run["measured"][name] for name in names), run["counters"].get("bytes_sent", ""), sep=",")
END
