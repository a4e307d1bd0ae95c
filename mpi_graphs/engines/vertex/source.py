"""The source of a function, as a syntax tree, where it can be found and is still that of the function."""

import ast
import copy
import dis
import functools
import linecache
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType


def definition_of(function: FunctionType) -> ast.FunctionDef | None:
    """Return a fresh tree of the function's definition. A lambda comes as a `def`."""
    code = function.__code__
    text = "".join(linecache.getlines(code.co_filename, function.__globals__)) or _text_of_dash_c(code)
    try:
        if _essence(code) not in _essences(text):  # the file has been edited since
            return None
    except (SyntaxError, ValueError):
        return None
    found = [node for node in _definitions(text) if _place_of(node) == (code.co_name, code.co_firstlineno)]
    if len(found) != 1:
        return None
    (node,) = found
    definition = ast.parse("def function(): pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args = copy.deepcopy(node.args)
    definition.body = copy.deepcopy(node.body if isinstance(node, ast.FunctionDef) else [ast.Return(node.body)])
    return ast.fix_missing_locations(ast.copy_location(definition, node))


def _text_of_dash_c(code: CodeType) -> str:
    words = sys.orig_argv
    return words[words.index("-c") + 1] if code.co_filename == "<string>" and "-c" in words[:-1] else ""


@functools.lru_cache(16)
def _definitions(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef | ast.Lambda)]


def _place_of(node: ast.FunctionDef | ast.Lambda) -> tuple[str, int]:
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    return node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])


@functools.lru_cache(16)
def _essences(text: str) -> set[str]:
    return set(map(_essence, _within(compile(text, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True))))


def _within(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _within(constant)


def _essence(code: CodeType) -> str:
    """Describe what code does, leaving out what depends on how much of its file was compiled with it."""
    steps = [_step(each) for each in dis.get_instructions(code) if each.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
    return repr((code.co_name, code.co_firstlineno, steps))


def _step(instruction: dis.Instruction) -> tuple[str, str]:
    name, value = instruction.opname.replace("LOAD_METHOD", "LOAD_ATTR"), instruction.argval
    if isinstance(value, CodeType):
        return name, _essence(value)
    return name, "" if instruction.opcode in dis.hasjrel else repr(value)
