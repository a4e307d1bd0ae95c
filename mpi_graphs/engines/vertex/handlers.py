"""What can be told from a handler's code without running it."""

import dis
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from types import CodeType

Handler = Callable[..., object]

_ATTRIBUTE_USES = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")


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
