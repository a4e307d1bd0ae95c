"""What can be told from a handler's code without running it."""

import dis
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any

_ATTRIBUTE_USES = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")


def unknown_fields(handler: Any, records: Sequence[Collection[str] | None]) -> Iterator[tuple[str, str, int | None]]:
    """The argument, the field and the line, wherever it uses a field that its record lacks: even on a path that this
    run will not take, as the compiler would find it. `records` has the fields of each argument that is a record."""
    code = getattr(getattr(handler, "py_func", handler), "__code__", None)
    if code is None:
        return
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    assigned = {each.argval for each in instructions if each.opname == "STORE_FAST"}
    fields = dict(zip(code.co_varnames[: code.co_argcount], records, strict=False))
    for load, use in itertools.pairwise(instructions):
        if load.opname.startswith("LOAD_FAST") and use.opname in _ATTRIBUTE_USES and not use.is_jump_target:
            argument = load.argval[-1] if isinstance(load.argval, tuple) else load.argval
            known = None if argument in assigned else fields.get(argument)
            if known is not None and use.argval not in known:
                yield argument, use.argval, use.positions and use.positions.lineno


def may_return_true(handler: Any) -> bool:
    """Whether it returns anything but a literal None or False."""
    code = getattr(getattr(handler, "py_func", handler), "__code__", None)
    if code is None:
        return True
    for before, last in itertools.pairwise(dis.get_instructions(code)):
        if last.opname.startswith("RETURN_"):
            source = last if last.opname == "RETURN_CONST" or last.is_jump_target else before
            if not source.opname.endswith("_CONST") or source.argval:
                return True
    return False
