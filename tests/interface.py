"""What a program can rely on, as plain data. `python tests/interface.py` prints it, to be stored at a release."""

import contextlib
import inspect
import io
import json
import os
import pkgutil
import tempfile
import typing

import mpi_graphs
from mpi_graphs.cli import command_named, command_names, main
from mpi_graphs.errors import ConvergenceError
from mpi_graphs.formats.registry import FORMATS
from mpi_graphs.formats.results import read_result
from mpi_graphs.hardware.platform import built_in_files, load_platform
from mpi_graphs.hardware.schema import KINDS

DOCUMENTED = {
    "": "load_graph stream_graph pagerank sssp components apsp neighborhood Graph Result",
    ".algorithms": "pagerank sssp components apsp neighborhood knockouts run_program Result",
    ".algorithms.checkpoint": "Checkpoint",
    ".algorithms.mpi_program": "run_script",
    ".algorithms.run": "Run EdgeRun",
    ".backend": "last_run",
    ".board": "place compute",
    ".comm.refutable": "RefutableBarrier",
    ".comm.spinmpi": "SpinComm Work",
    ".engines.spiking": "Network",
    ".errors": "MpiGraphsError InputError CapacityError OutputError ConvergenceError ProgramError Stopped "
    "VerificationError LaunchError MpiGraphsWarning",
    ".formats.results": "read_result StoredResult",
    ".formats.save": "save_graph",
    ".graph.distributed": "Graph",
    ".hardware.kind": "Kind",
    ".hardware.ledger": "one_part",
    ".hardware.platform": "load_platform",
    ".report.page": "write_report",
    ".studies.advise": "advise",
    ".studies.compare": "compare",
    ".studies.estimate": "estimate",
    ".studies.papers": "reproduce",
    ".studies.sensitivity": "sensitivity",
    ".studies.sweep": "sweep",
}
#: Of a graph's attributes, those that the manual names.
OF_A_GRAPH = "vertex_count edge_count reading notes labels first_id offsets targets weights layout"
RING = "ring:vertices=12,weights=1-3"
RUNS = [
    "generate ring:vertices=12 ring.csv",
    "info ring.csv",
    "convert ring.csv ring.h5",
    "convert ring.csv ring.badj --memory-limit 1G",
    f"pagerank {RING} --verify",
    *(f"pagerank {RING} --iterations 2 --platform {name}" for name in ("spin5", "kangaroo", "two-step-asic")),
    f"sssp {RING} --target 3",
    f"sssp {RING} --platform poets --boxes 1 --mode async",
    f"sssp {RING} --platform memristive",
    *(f"{name} {RING}" for name in ("components", "apsp", "neighborhood", "advise")),
    f"estimate {RING} --iterations 2 --rings 1 --cores 2",
    f"sweep {RING} --iterations 2 --rings 0 --cores 1-2",
    f"compare components {RING}",
    f"sensitivity pagerank {RING} --iterations 2 --platform spin5 --rings 0 --cores 2",
    f"sssp {RING} --platform spin5",
    f"components {RING} --strong",
    f"apsp {RING} --centrality closeness",
    "platforms spin5",
]


def flags():
    """For each command, its options and their choices, and its other arguments in order."""
    found = {}
    for name in command_names():
        _, parser = command_named(name)
        found[name] = [
            f"{flag} {'alone' if action.nargs == 0 else choice}"
            for action in parser._actions
            for flag in action.option_strings
            for choice in action.choices or ["VALUE"]
        ]
        positional = [action.dest for action in parser._actions if not action.option_strings]
        found[name] += [f"argument {place}: {dest}" for place, dest in enumerate(positional)]
    return found


def parameters(function):
    """Each with its place, if it can be given by place, and with its default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if typing.get_origin(each.annotation) is typing.Unpack:
            yield from unpacked(*typing.get_args(each.annotation))
        is_placed = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        yield f"{each.name} at {place}" if is_placed else each.name
        if isinstance(each.default, str | int | float | None):
            yield f"{each.name}={each.default!r}"


def unpacked(keywords):
    """Those of a `TypedDict`, with the defaults of the functions that they go to. Their own name is no keyword."""
    defaults = {name: each.default for name, each in inspect.signature(mpi_graphs.load_graph).parameters.items()}
    defaults |= {"verify": False, "progress": False}
    for name in keywords.__annotations__:
        yield from (name, f"{name}={defaults.get(name)!r}")
    yield "placement"


def members(item):
    if not inspect.isclass(item):
        return list(parameters(item))
    found = [f"is a {base.__name__}" for base in item.__mro__]
    for name, member in inspect.getmembers(item, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            found += [f"{name}: {each}" for each in parameters(member)]
    return found


def names():
    paths = [f"mpi_graphs{module}:{name}" for module, listed in DOCUMENTED.items() for name in listed.split()]
    return {path: members(pkgutil.resolve_name(path)) for path in paths}


def attributes():
    """Of objects that a call gives, with the operators that they support."""
    graph = mpi_graphs.load_graph(RING)
    result = mpi_graphs.sssp(graph)
    with tempfile.TemporaryDirectory() as folder:
        result.save(f"{folder}/result.h5")
        stored = read_result(f"{folder}/result.h5")
    found = {"Graph": [name for name in OF_A_GRAPH.split() if hasattr(graph, name)]}
    for item in (result, result.ledger, stored, ConvergenceError(1, 1.0, 0.1)):
        operators = [name for name in ("__len__", "__iter__", "__contains__", "__getitem__") if hasattr(item, name)]
        found[type(item).__name__] = [name for name in dir(item) if not name.startswith("_")] + operators
    return found


def backend():
    import networkx as nx

    return {
        "functions": sorted(nx.utils.backends.backend_info["mpi_graphs"]["functions"]),
        "settings": [f"{name}={value!r}" for name, value in nx.config.backends.mpi_graphs.items()],
    }


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in {prefix + key} | key_paths(item, f"{prefix}{key}.")}


def summary_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for run in RUNS:
            printed = io.TextIOWrapper(io.BytesIO(), "utf-8")
            with contextlib.redirect_stdout(printed):
                assert main([*run.split(), "--json", "--quiet"]) == os.EX_OK, run
            found[run] = sorted(key_paths(json.loads(printed.buffer.getvalue())))
    return found


def platform_keys():
    kinds = {f"kind {kind}": list(rules) for kind, rules in KINDS.items()}
    return kinds | {name: list(load_platform(name).entries) for name in built_in_files()}


def interface():
    return {
        "flags": flags(),
        "names": names(),
        "attributes": attributes(),
        "backend": backend(),
        "summary keys": summary_keys(),
        "platform keys": platform_keys(),
        "required platform keys": {
            kind: [key for key, rule in rules.items() if rule.required] for kind, rules in KINDS.items()
        },
        "formats": {name: [*each.suffixes, *["written"][: each.writable]] for name, each in FORMATS.items()},
    }


if __name__ == "__main__":
    parts = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in interface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
