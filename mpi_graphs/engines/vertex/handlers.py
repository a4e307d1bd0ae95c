"""What can be told from a handler's code without running it."""

import dis
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from types import CodeType, ModuleType
from typing import NamedTuple

from mpi_graphs.kernels.code_digest import is_plain_function

Handler = Callable[..., object]

_ATTRIBUTE_USES = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")
_ARITHMETIC = ("BINARY_OP", "COMPARE_OP", "UNARY_NEGATIVE", "UNARY_INVERT", "CALL", "CALL_KW")


class Operations(NamedTuple):
    """The operations that stand in a handler's code, whichever path it takes."""

    #: Operators, comparisons and calls; and those of them that multiply, and divide.
    arithmetic: int = 0
    multiplies: int = 0
    divides: int = 0
    branches: int = 0
    #: The place of the argument and the field, for each use of one; and the places of all arguments that are used.
    fields: Sequence[tuple[int, str]] = ()
    arguments: Collection[int] = ()
    #: Whether it makes floats of its own, by a constant or by `/`.
    has_fractions: bool = False
    #: Whether it has a loop or calls a Python function, and so does more than this.
    hides_work: bool = True


def operations_of(handler: Handler) -> Operations:
    if (code := _code_of(handler)) is None:
        return Operations()
    instructions = list(dis.get_instructions(code))
    operators = [each.argrepr.rstrip("=") for each in instructions if each.opname in _ARITHMETIC]
    operators = [each for each in operators if each != "[]"]  # which newer Pythons count as one
    # They also repeat a function's last lines after each branch.
    uses = {(place, use.argval, use.opname, use.positions): (place, use.argval) for place, use in _field_uses(code)}
    loaded = {name for each in instructions if each.opname.startswith("LOAD_FAST") for name in _names(each)}
    return Operations(
        arithmetic=len(operators),
        multiplies=sum(each in ("*", "**") for each in operators),
        divides=sum(each in ("/", "//", "%") for each in operators),
        branches=sum("_IF_" in each.opname or each.opname == "FOR_ITER" for each in instructions),
        fields=list(uses.values()),
        arguments={place for place, name in enumerate(code.co_varnames[: code.co_argcount]) if name in loaded},
        has_fractions="/" in operators or any(isinstance(each, float) for each in code.co_consts),
        hides_work=any("BACKWARD" in each.opname for each in instructions) or _calls_python(handler, code),
    )


def unknown_fields(
    handler: Handler, records: Sequence[Collection[str] | None]
) -> Iterator[tuple[str, str, int | None]]:
    """Yield the argument, field and line of each use of a field that its record lacks: even on a path that this run
    will not take, as the compiler would find it. `records` has the fields of each argument that is a record."""
    if (code := _code_of(handler)) is None:
        return
    for place, use in _field_uses(code):
        known = records[place] if place < len(records) else None
        if known is not None and use.argval not in known:
            yield code.co_varnames[place], use.argval, use.positions and use.positions.lineno


def may_return_true(handler: Handler) -> bool:
    """Tell whether the handler may return anything but a literal None or False."""
    if (code := _code_of(handler)) is None:
        return True
    for before, last in itertools.pairwise(dis.get_instructions(code)):
        if last.opname.startswith("RETURN_"):
            source = last if last.opname == "RETURN_CONST" or last.is_jump_target else before
            if not source.opname.endswith("_CONST") or source.argval:
                return True
    return False


def _code_of(handler: Handler) -> CodeType | None:
    return getattr(getattr(handler, "py_func", handler), "__code__", None)


def _names(load: dis.Instruction) -> tuple[str, ...]:
    """Return the names of the variables that an instruction loads. Newer Pythons load two at once."""
    return load.argval if isinstance(load.argval, tuple) else (load.argval,)


def _field_uses(code: CodeType) -> Iterator[tuple[int, dis.Instruction]]:
    """Yield each use of an argument's field, with that argument's place. `vertex.count += 1` is one use, not two."""
    instructions = [each for each in dis.get_instructions(code) if each.opname not in ("EXTENDED_ARG", "COPY")]
    assigned = {each.argval for each in instructions if each.opname == "STORE_FAST"}
    places = {name: place for place, name in enumerate(code.co_varnames[: code.co_argcount]) if name not in assigned}
    for load, use in itertools.pairwise(instructions):
        is_a_use = load.opname.startswith("LOAD_FAST") and use.opname in _ATTRIBUTE_USES and not use.is_jump_target
        if is_a_use and _names(load)[-1] in places:
            yield places[_names(load)[-1]], use


def _calls_python(handler: Handler, code: CodeType) -> bool:
    function = getattr(handler, "py_func", handler)
    used = [function.__globals__.get(name) for name in code.co_names]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    used += [vars(each).get(name) for each in used if isinstance(each, ModuleType) for name in code.co_names]
    return any(is_plain_function(getattr(each, "py_func", each)) for each in used)
