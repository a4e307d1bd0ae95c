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
    MPI_GRAPHS_MEMORY=500M python -m mpi_graphs info "${@:2}" --ranks "$1" --threads 1 --json --quiet |
        python -c 'import json, sys; print(json.load(sys.stdin)["needs"]["rank_bytes"] * 5 // 4 // 2**20 + 1)' 2>/dev/null
)

# add_resources [ARGUMENT...] adds to the array `own` what the job `name` needs with these arguments.
add_resources() {
    local options=("${shared[@]}" "${own[@]}") cores ranks most_ranks graph megabytes
    cores=$(last_value -c --cpus-per-task "${options[@]}")
    if [ -z "$cores" ]; then
        cores=$(last_value --threads= --threads "$@")
        cores=${cores:-${threads:-1}}
        own+=("--cpus-per-task=$cores")
    fi
    [ "${asks_for_memory:-yes}" = yes ] && [[ " ${options[*]}" != *" --mem"* ]] || return 0

    # What an emulation or all pairs take does not follow from the graph alone.
    [[ $name != sweep && " $* " != *" --platform"* && ${1:-} != @(apsp|sweep) ]] || return 0
    [ "$name" != requeue ] || shift || true
    graph=("${1:-}")
    [[ " $* " != *" --undirected "* ]] || graph+=(--undirected)
    [ "$name" != graph500 ] || graph=("kronecker:scale=$(last_value --scale= --scale "$@"),degree=64,weights=1-9")
    [ $# -gt 0 ] || return 0 # the examples are small

    ranks=$(last_value -n --ntasks $(sed -n 's/^#SBATCH //p' "$jobs/$name.sbatch") "${options[@]}")
    [ "$name" != scaling ] || { most_ranks=$ranks && ranks=1; }
    if [[ ${graph[0]} == -* ]] || ! megabytes=$(rank_megabytes "$ranks" "${graph[@]}"); then
        echo "warning: the graph's size is not known, so the job gets Slurm's default memory; see --mem-per-cpu" >&2
    elif [ "$name" = scaling ]; then # one host holds the whole graph first, and many interpreters last
        own+=("--mem=$((2 * megabytes + 200 * most_ranks))M")
    else
        own+=("--mem-per-cpu=$((megabytes / cores + 1))M")
    fi
}
