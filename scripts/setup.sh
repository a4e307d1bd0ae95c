# Sourced by the other scripts. `set_up [EXTRA...]` makes .venv, installs the project there, and activates it.

install_options=()
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: Python 3.11 or newer is needed; name yours with PYTHON=/path/to/python" >&2
    return 1
}

set_up() {
    local venv=${MPI_GRAPHS_VENV:-$root/.venv} extras=("$@") python
    if [ ! -x "$venv/bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$venv"
    fi
    command -v mpirun >/dev/null || [ -x "$venv/bin/mpirun" ] || extras+=(mpich)
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH

    local list stamp
    list=$(IFS=,; echo "${extras[*]:-}")
    stamp=$venv/installed-$(IFS=-; echo "${*:-base}")
    if [[ $list == *mpich* ]] || [ ! "$stamp" -nt "$root/setup.cfg" ]; then
        echo "Installing mpi_graphs${list:+[$list]} into $venv" >&2
        pip install --quiet --disable-pip-version-check ${install_options[@]+"${install_options[@]}"} \
            --editable "$root${list:+[$list]}" >&2
        touch "$stamp"
    fi
    # Otherwise each of many ranks may compile the same modules as it starts.
    python -m compileall -q "$root/mpi_graphs" >&2 || true

    # Unlike MPICH, Open MPI (version 4, then 5) must be told to start more ranks than cores, or to run as root.
    export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
}
