"""List the machines, show one's values with their sources, or check a platform file of your own.

examples:
  mpi-graphs platforms
  mpi-graphs platforms spin5
  mpi-graphs platforms my-board.toml
"""

import argparse
from collections import Counter
from typing import Any

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import Platform, built_in_files, load_platform
from mpi_graphs.report.words import field, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME|FILE",
        help="a machine to show, or a file to check; `check FILE` leaves out the table of values",
    )
    options.add_reporting(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    verb = next((word for word in arguments.names[:1] if word in ("list", "show", "check")), None)
    names = arguments.names[1:] if verb else arguments.names
    if len(names) > 1 or (verb in ("show", "check") and not names):
        raise InputError("give one platform's name or file")
    found = session.comm.bcast(lambda: [load_platform(name) for name in names or ["native", *built_in_files()]])
    if not names:
        lines = table(["name", "kind", "machine"], ([each.name, each.kind, each.description] for each in found))
        return session.conclude({"platforms": [_described(each) for each in found]}, lines)
    platform = found[0]
    statuses = Counter(entry.status for entry in platform.entries.values())
    ranges = {key: f"{each.low:,} to {each.high:,}" for key, each in platform.ranges.items()}
    rows = [
        [key, f"{value:,}", ranges.get(key, ""), status, source]
        for key, (value, status, source) in platform.entries.items()
    ]
    session.conclude(
        _described(platform),
        [
            field("Machine", f"{platform.name} ({platform.kind}): {platform.description}"),
            field("Valid", ", ".join(f"{count} {status}" for status, count in statuses.items()) or "no values"),
            field("Caution", KINDS[platform.kind].validation),
            *(
                field("Unpriced", f"{price}: {', '.join(keys)}")
                for price, keys in KINDS[platform.kind].unpriced.items()
            ),
            *(table(["key", "value", "range", "status", "source"], rows) if rows and verb != "check" else ()),
        ],
    )


def _described(platform: Platform) -> dict[str, Any]:
    return {
        "name": platform.name,
        "kind": platform.kind,
        "description": platform.description,
        "validation": KINDS[platform.kind].validation,
        "unpriced": dict(KINDS[platform.kind].unpriced),
        "values": {key: platform.fields_of(key) for key in platform.entries},
    }
