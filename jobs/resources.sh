# Sourced by `submit`. Asks for a job's threads and memory, unless the user's own options do.

# last_value SHORT LONG WORD... prints the last value that the words give to this option, in any spelling.
last_value() {
    local short=$1 long=$2 value=
    shift 2
    while [ $# -gt 0 ]; do
        case $1 in
        "$long") value=${2:-} ;;
        "$long"=*) value=${1#*=} ;;
        "$short"?*) value=${1#"$short"} ;;
        esac
        shift
    done
    echo "$value"
}

# rank_megabytes RANKS GRAPH [OPTION...] prints what a rank needs, and a quarter more. Only a small graph is loaded.
rank_megabytes() (
    set +u
    load_environment >&2
    MPI_GRAPHS_MEMORY=500M python -m mpi_graphs info "${@:2}" --ranks "$1" --threads 1 --json --quiet \
        2> >(grep "^note: " >&2) |
        python -c 'import json, sys; print(json.load(sys.stdin)["needs"]["rank_bytes"] * 5 // 4 // 2**20 + 1)' 2>/dev/null
)

# add_resources [ARGUMENT...] adds to the array `own` what the job `name` needs with these arguments.
add_resources() {
    local cores
    cores=$(last_value -c --cpus-per-task "${shared[@]}" "${own[@]}")
    if [ -z "$cores" ]; then
        cores=$(last_value --threads= --threads "$@")
        cores=${cores:-${threads:-1}}
        own+=("--cpus-per-task=$cores")
    fi
    [[ $cores =~ ^[1-9][0-9]*$ ]] || { echo "error: a rank's threads must be 1 or more, not $cores" >&2; exit 2; }
    if [ "${asks_for_memory:-yes}" = yes ] && [[ ! " ${shared[*]} " =~ \ --mem(=|-per-) ]] && [ $# -gt 0 ]; then
        add_memory "$cores" "$@" ||
            echo "warning: what this job needs is not known, so it gets Slurm's default memory; see --mem-per-cpu" >&2
    fi
}

# add_memory CORES ARGUMENT... fails where the graph's size does not tell the job's, or cannot be found.
add_memory() {
    local cores=$1 command=$name graph ranks megabytes factor
    shift
    [ "$name" != requeue ] || { command=$1 && shift; }
    [[ $command != @(apsp|sweep) && ! " $* " =~ \ --(platform|method|mode|verify|reverse|strong)[\ =] ]] || return 1
    graph=("${1:--}")
    [[ " $* " != *" --undirected "* ]] || graph+=(--undirected)
    if [ "$name" = graph500 ]; then # with its list of edges, it takes as much as a graph of four times the edges
        factor=$(last_value --edgefactor= --edgefactor "$@")
        [[ ${factor:=16} =~ ^[1-9][0-9]*$ ]] || return 1
        graph=("kronecker:scale=$(last_value --scale= --scale "$@"),degree=$((4 * factor)),weights=1-9")
    fi
    [[ ${graph[0]} != -* ]] || return 1

    ranks=$(last_value -n --ntasks $(sed -n 's/^#SBATCH //p' "$jobs/$name.sbatch") "${own[@]}")
    if [ "$name" = scaling ]; then # one host holds the whole graph first, and many interpreters last
        megabytes=$(rank_megabytes 1 "${graph[@]}") && own+=("--mem=$((2 * megabytes + 200 * ranks))M")
    else
        megabytes=$(rank_megabytes "$ranks" "${graph[@]}") && own+=("--mem-per-cpu=$((megabytes / cores + 1))M")
    fi
}
