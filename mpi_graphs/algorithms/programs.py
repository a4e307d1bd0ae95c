"""The problem that a caller names: one of ours, or a program of their own."""

import ast
import hashlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from mpi_graphs.algorithms.problem import Problem, problem_named
from mpi_graphs.errors import InputError, ProgramError
from mpi_graphs.messages.suggestions import did_you_mean

#: A problem's name, `FILE.py:NAME` or `FILE.py`; a vertex program's class or module; or a function of a communicator.
ProblemSource = str | os.PathLike[str] | type | ModuleType | Callable[..., Any] | Problem
#: Each file that has been imported, under its path and its text.
_imported: dict[tuple[Path, bytes], ModuleType] = {}


def names_a_program(word: str) -> bool:
    return word.endswith(".py") or word.rpartition(":")[0].endswith(".py")


def problem_of(source: ProblemSource) -> Problem:
    """Return a problem's declaration. A file that it names is imported by each rank that calls this."""
    if isinstance(source, Problem):
        return source
    if isinstance(source, str) and not names_a_program(source):
        return problem_named(source)
    from mpi_graphs.algorithms.mpi_program import mpi_problem
    from mpi_graphs.algorithms.vertex_program import vertex_problem

    program = _program_in(os.fspath(source)) if isinstance(source, str | os.PathLike) else source
    if inspect.isclass(program) or hasattr(program, "recv"):
        return vertex_problem(program)
    if callable(program) or isinstance(program, Path):
        return mpi_problem(program)
    raise InputError(f"{source!r} is neither a vertex program nor a function of a communicator")


def _program_in(text: str) -> Any:
    """Return what `FILE.py:NAME` names. A file alone is a vertex program if it has the handlers, and else a script."""
    file, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    path = Path(file)
    try:
        source = path.read_bytes()
        tree = ast.parse(source, file)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file}: it is not Python: {error}") from None
    if not name:
        if classes := [node.name for node in tree.body if isinstance(node, ast.ClassDef) and _has_handlers(node)]:
            raise InputError(f"{file}: name its vertex program, as in {file}:{classes[0]}")
        return _module_of(path, source) if _has_handlers(tree) else path
    module = _module_of(path, source)
    if not hasattr(module, name):
        raise InputError(f"{file} has no {name!r}{did_you_mean(name, _defined_in(tree))}")
    return getattr(module, name)


def _defined_in(scope: ast.Module | ast.ClassDef) -> list[str]:
    return [node.name for node in scope.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]


def _has_handlers(scope: ast.Module | ast.ClassDef) -> bool:
    return {"recv", "finish"} <= {*_defined_in(scope)}


def _module_of(path: Path, source: bytes) -> ModuleType:
    """Import a file as Python would run it, with its folder on the path; but not as `__main__`."""
    whole = path.resolve()
    if (whole, source) in _imported:
        return _imported[whole, source]
    is_taken = path.stem in sys.modules or not path.stem.isidentifier()
    name = f"program_{hashlib.sha256(os.fsencode(whole) + source).hexdigest()[:8]}" if is_taken else path.stem
    spec = importlib.util.spec_from_file_location(name, whole)
    assert spec
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    if str(whole.parent) not in sys.path:
        sys.path.append(str(whole.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, str(whole), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(whole)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise ProgramError(f"{place}: {type(error).__name__}: {error}") from error
    _imported[whole, source] = module
    return module
