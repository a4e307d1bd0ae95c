"""What a function's source tells of its operands: what names stand for, and which are constants, arrays or floats."""

import ast
import math
from collections.abc import Collection, Iterator, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from mpi_graphs import out_edges

#: Library functions that take a routine or a long instruction.
SLOW = {"sqrt", "exp", "log", "log2", "log10", "pow", "power", "sin", "cos", "tan", "tanh", "divmod", "hypot"}
_GIVE_FLOATS = SLOW - {"divmod", "pow", "power"} | {"float", "float32", "float64", "mean", "random", "rand", "uniform"}
_GIVE_INTEGERS = {"int", "bool", "len", "range", "round", "argmin", "argmax", "searchsorted"}
Shape = tuple[int, ...]


def parameters_of(tree: ast.FunctionDef) -> list[ast.arg]:
    return tree.args.posonlyargs + tree.args.args


def called_name(call: ast.Call) -> str:
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


def scope_of(function: Any) -> dict[str, Any]:
    """Return a copy of the names that a function sees around it."""
    plain = getattr(function, "py_func", function)
    cells = zip(plain.__code__.co_freevars, plain.__closure__ or (), strict=True)
    return plain.__globals__ | {name: cell.cell_contents for name, cell in cells}


class Operands:
    """Those of one function. `shapes` has the shape of each field of the program's records."""

    def __init__(self, function: Any, shapes: Mapping[str, Shape]) -> None:
        code = getattr(function, "py_func", function).__code__
        self._scope, self._locals, self._shapes = scope_of(function), {*code.co_varnames, *code.co_cellvars}, shapes

    def resolved(self, node: ast.AST) -> Any:
        """Return what a name, or a module's attribute, stands for; None for anything else."""
        if isinstance(node, ast.Name):
            return None if node.id in self._locals else self._scope.get(node.id)
        if isinstance(node, ast.Attribute) and isinstance(owner := self.resolved(node.value), ModuleType | type):
            return getattr(owner, node.attr, None)
        return None

    def is_constant(self, node: ast.expr) -> bool:
        """Tell whether the compiler knows its value."""
        if isinstance(node, ast.Name):
            return node.id not in self._locals
        if isinstance(node, ast.Call) and called_name(node) == "len":  # an array's length is in its type
            return all(isinstance(each, ast.Name | ast.Attribute) for each in node.args)
        parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        is_plain = isinstance(node, ast.Constant | ast.Attribute | ast.BinOp | ast.UnaryOp | ast.Slice)
        return is_plain and all(map(self.is_constant, parts))

    def width(self, node: ast.AST) -> int:
        """Count the items of an expression. A slice whose ends are no literals counts as reaching the array's."""
        return math.prod(self._shape(node))

    def _shape(self, node: ast.AST) -> Shape:
        if isinstance(value := self.resolved(node), np.ndarray):
            return value.shape
        if isinstance(node, ast.Attribute):
            return self._shapes.get(node.attr, ())
        if isinstance(node, ast.Subscript):
            whole = self._shape(node.value)
            indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            sliced = [(each, size) for each, size in zip(indices, whole, strict=False) if isinstance(each, ast.Slice)]
            return (*(len(range(size)[_as_slice(each)]) for each, size in sliced), *whole[len(indices) :])
        is_elementwise = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)
        return max(map(self._shape, ast.iter_child_nodes(node)), key=math.prod) if is_elementwise else ()


def _as_slice(node: ast.Slice) -> slice:
    def literal(end: ast.expr | None) -> int | None:
        try:
            return int(ast.literal_eval(end or "")) or None
        except (ValueError, TypeError, SyntaxError):
            return None

    return slice(literal(node.lower), literal(node.upper), literal(node.step))


class Floats:
    """Finds the expressions of some functions that may be floats. A variable is one if any assignment makes it so.

    `fields` hold floats, and so do the first function's `arguments` at these places.
    """

    def __init__(
        self,
        trees: Mapping[Any, ast.FunctionDef],
        fields: Collection[str],
        arguments: Collection[int],
        has_weights: bool,
    ) -> None:
        self._trees, self._fields = trees, fields
        self._operands = {function: Operands(function, {}) for function in trees}
        first, tree = next(iter(trees.items()))
        #: Each function with the name of a variable, or with "return".
        self._found = {(first, each.arg) for place, each in enumerate(parameters_of(tree)) if place in arguments}
        if has_weights:
            self._found.add((out_edges.weight, "return"))
        while more := {name for function in trees for name in self._assigned(function)} - self._found:
            self._found |= more

    def holds(self, function: Any, node: ast.AST) -> bool:
        """Tell whether this expression of a function may be a float."""
        value = node.value if isinstance(node, ast.Constant) else self._operands[function].resolved(node)
        if isinstance(value, float | np.floating):
            return math.isfinite(value)  # infinity may stand for the largest word
        if isinstance(value, np.ndarray):
            return value.dtype.kind == "f"
        if isinstance(node, ast.Name):
            return (function, node.id) in self._found
        if isinstance(node, ast.Attribute):
            return node.attr in self._fields
        if isinstance(node, ast.Call):
            return self._gives_float(function, node)
        if isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not):
            return False
        parts = [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node)
        return isinstance(node, ast.Div) or any(self.holds(function, each) for each in parts)

    def _gives_float(self, function: Any, call: ast.Call) -> bool:
        callee, name = self._operands[function].resolved(call.func), called_name(call)
        if callee in (*self._trees, *out_edges.ACCESSES):
            return (callee, "return") in self._found
        if name in _GIVE_INTEGERS or name.removeprefix("u").startswith("int"):
            return False
        operands = [*call.args, getattr(call.func, "value", call.func)]
        return name in _GIVE_FLOATS or any(self.holds(function, each) for each in operands)

    def _assigned(self, function: Any) -> Iterator[tuple[Any, str]]:
        """Yield the variables to which the function gives floats: its own, and those of the functions that it calls."""
        for node in ast.walk(self._trees[function]):
            if isinstance(node, ast.Call) and (callee := self._operands[function].resolved(node.func)) in [
                *self._trees
            ]:
                names = [each.arg for each in parameters_of(self._trees[callee])]
                passed = [*zip(names, node.args, strict=False), *((each.arg, each.value) for each in node.keywords)]
                yield from ((callee, name or "") for name, value in passed if self.holds(function, value))
            value = getattr(node, "iter", None) or getattr(node, "value", None)
            is_float = isinstance(getattr(node, "op", None), ast.Div) or (
                isinstance(value, ast.expr) and self.holds(function, value)
            )
            if is_float and isinstance(node, ast.Return):
                yield function, "return"
            for target in getattr(node, "targets", [getattr(node, "target", None)]) if is_float else ():
                targets = getattr(target, "elts", [target])
                yield from ((function, each.id) for each in targets if isinstance(each, ast.Name))
