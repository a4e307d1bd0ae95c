# Your cluster's settings. `submit` and every batch script read this file, and nothing else needs editing.

account=${MPI_GRAPHS_ACCOUNT:-}
partition=${MPI_GRAPHS_PARTITION:-}

# How ranks start: "srun --mpi=pmi2" for MPICH and its kin, "srun --mpi=pmix" or "mpirun --map-by node" for Open MPI.
launcher=${MPI_GRAPHS_LAUNCHER:-srun --mpi=pmi2}

# The cores of each rank, which it uses as threads. For large native jobs, those of a socket are best.
threads=${MPI_GRAPHS_THREADS:-1}

# Whether `submit` asks for the memory that a job's graph needs. Set it to no if your Slurm does not schedule memory.
asks_for_memory=yes

# Runs at the start of each job.
load_environment() {
    # module load python mpich
    local venv=${MPI_GRAPHS_VENV:-$jobs/../.venv}
    if [ -d "$venv" ]; then PATH=$(cd "$venv" && pwd)/bin:$PATH; fi
}
