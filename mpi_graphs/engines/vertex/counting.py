"""Copies of a program's handlers that count the operations that they really run.

The counts come from the source, so they are the same under every Python. Each run of statements first adds its
operations to counters in the `Given` record, and so does each operand that may be skipped. The functions that a handler
calls are copied too.
"""

import ast
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from mpi_graphs import out_edges
from mpi_graphs.engines.vertex.source import definition_of
from mpi_graphs.kernels.code_digest import functions_in, is_plain_function

#: The kinds of operation. `MOVE` is a load, a store, an index or a loop's step, which takes no float. A `MULTIPLY` or a
#: `DIVIDE` is `ARITHMETIC` too. A use of a field of `State` also counts as "." and that field's name.
MOVE, ARITHMETIC, MULTIPLY, DIVIDE, BRANCH = "move", "arithmetic", "multiply", "divide", "branch"
#: A load from the vertex's list of out-edges. It is a `MOVE` too.
EDGE_READ = "edge read"
#: The fields of `Given` that engines count in.
COUNTERS = ("_alu", "_branches", "_multiplies", "_divides", "_floats", "_doubles", "_words", "_edge_reads")
_EDGE_READERS = (out_edges.target, out_edges.weight)
_METER = "_meter_"
#: Library functions that take a routine or a long instruction; and those that the compiler resolves.
_SLOW = {"sqrt", "exp", "log", "log2", "log10", "pow", "power", "sin", "cos", "tan", "tanh", "divmod", "hypot"}
_FREE = {"len", "range", "enumerate", "zip", "bool"}

#: Says which counters some operations go to.
Weigh = Callable[[Counter[str]], Mapping[str, int]]


class Uses(NamedTuple):
    """What a handler and the functions that it calls mention, on any path."""

    fields: set[str]
    #: The places of the handler's own arguments that it reads.
    arguments: set[int]
    has_fractions: bool
    reads_weights: bool


class NoSource(Exception):
    """A handler's source cannot be had."""


class Handler:
    """A handler, which has `Given` as its last argument. `sizes` has the number of items in each array field."""

    def __init__(self, function: Any, sizes: Mapping[str, int]) -> None:
        self._function, self._sizes = function, sizes
        #: The functions that it calls, and whose source cannot be had.
        self.uncounted: set[str] = set()
        self._trees: dict[Any, ast.FunctionDef] = {}
        if not self._read(function):
            raise NoSource

    def uses(self) -> Uses:
        nodes = [node for tree in self._trees.values() for line in tree.body for node in ast.walk(line)]
        own = self._trees[self._function]
        names = {node.id for line in own.body for node in ast.walk(line) if isinstance(node, ast.Name)}
        return Uses(
            {node.attr for node in nodes if isinstance(node, ast.Attribute)},
            {place for place, each in enumerate(_parameters(own)) if each.arg in names},
            any(isinstance(node, ast.Div) or isinstance(getattr(node, "value", 0), float) for node in nodes),
            out_edges.weight in functions_in(self._function),
        )

    def counting(self, weigh: Weigh) -> Any:
        """Return a copy that does the same, and counts. Call it once."""
        scopes = {function: _scope_of(function) for function in self._trees}
        names = {function: f"_counting_{number}_" for number, function in enumerate(self._trees)}
        copies = {}
        for function, tree in self._trees.items():
            is_handler = function is self._function
            others = {each.arg for each in _parameters(tree)[1:]} if is_handler else set()
            rewriter = _Rewriter(_Resolver(function), names, self._sizes, others, weigh)
            tree.body = rewriter.block(tree.body, Counter() if is_handler else Counter({BRANCH: 2}))
            if is_handler:
                tree.body[:0] = ast.parse(f"{_METER} = {_parameters(tree)[-1].arg}").body
            else:
                (tree.args.posonlyargs or tree.args.args).insert(0, ast.arg(_METER))
            copies[names[function]] = _compiled(tree, function, scopes[function])
        for scope in scopes.values():
            scope.update(copies, **_IN_EXPRESSIONS)
        return copies[names[self._function]]

    def _read(self, function: Any) -> bool:
        plain = getattr(function, "py_func", function)
        tree = definition_of(plain) if isinstance(plain, FunctionType) else None
        if tree is None or (function is self._function and (tree.args.vararg or not _parameters(tree))):
            return False
        self._trees[function], resolve = tree, _Resolver(function)
        for call in (node for line in tree.body for node in ast.walk(line) if isinstance(node, ast.Call)):
            callee = resolve(call.func)
            plain = getattr(callee, "py_func", None) or getattr(callee, "__wrapped__", callee)
            if not is_plain_function(plain) or callee in (*self._trees, *_EDGE_READERS):
                continue
            if not self._read(callee):
                self.uncounted.add(plain.__name__)
        return True


def _parameters(tree: ast.FunctionDef) -> list[ast.arg]:
    return tree.args.posonlyargs + tree.args.args


def _scope_of(function: Any) -> dict[str, Any]:
    """Return a copy of the names that a function sees around it."""
    plain = getattr(function, "py_func", function)
    cells = zip(plain.__code__.co_freevars, plain.__closure__ or (), strict=True)
    return plain.__globals__ | {name: cell.cell_contents for name, cell in cells}


def _compiled(tree: ast.FunctionDef, function: Any, scope: dict[str, Any]) -> Any:
    plain = getattr(function, "py_func", function)
    for parameter in (*_parameters(tree), *tree.args.kwonlyargs):
        parameter.annotation = None
    tree.args.defaults, tree.args.kw_defaults = [], [None] * len(tree.args.kwonlyargs)
    tree.name = "_".join(filter(str.isidentifier, [plain.__name__, "counting"]))
    made: dict[str, Any] = {}
    exec(compile(ast.fix_missing_locations(ast.Module([tree], [])), plain.__code__.co_filename, "exec"), scope, made)
    (copy,) = made.values()
    copy.__defaults__, copy.__kwdefaults__, copy.__name__ = plain.__defaults__, plain.__kwdefaults__, plain.__name__
    if plain is function:
        return copy
    import numba  # the user has compiled it, perhaps because it makes arrays

    return numba.jit(**function.targetoptions)(copy)


class _Resolver:
    """Gives what a name, or a module's attribute, stands for in a function; None for anything else."""

    def __init__(self, function: Any) -> None:
        code = getattr(function, "py_func", function).__code__
        self._scope, self._locals = _scope_of(function), {*code.co_varnames, *code.co_cellvars}

    def __call__(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name):
            return None if node.id in self._locals else self._scope.get(node.id)
        owner = self(node.value) if isinstance(node, ast.Attribute) else None
        return getattr(owner, node.attr, None) if isinstance(owner, ModuleType | type) else None  # type: ignore[attr-defined]

    def is_constant(self, node: ast.expr) -> bool:
        """Tell whether the compiler knows its value."""
        if isinstance(node, ast.Name):
            return node.id not in self._locals
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "len":  # an array's length is in its type
            return True
        parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        return isinstance(node, ast.Constant | ast.Attribute | ast.BinOp | ast.UnaryOp | ast.Slice) and all(
            map(self.is_constant, parts)
        )


class _Rewriter:
    """Puts the counting into one function. `others` are the names of its records that are no vertex."""

    def __init__(
        self, resolve: _Resolver, callees: Mapping[Any, str], sizes: Mapping[str, int], others: set[str], weigh: Weigh
    ) -> None:
        self._resolve, self._callees, self._sizes, self._others, self._weigh = resolve, callees, sizes, others, weigh
        self._depth = 0

    def block(self, statements: Sequence[ast.stmt], on_entry: Counter[str]) -> list[ast.stmt]:
        """Rewrite some statements. Those up to one that may leave the block share one count, at their start."""
        done: list[ast.stmt] = []
        run: list[ast.stmt] = []
        counts = Counter(on_entry)
        for statement in statements:
            run += self._statement(statement, counts)
            if hasattr(statement, "body"):
                done += [*self._add(counts, run[0]), *run]
                run, counts = [], Counter()
        return [*done, *self._add(counts, run[0] if run else None), *run]

    def _statement(self, node: ast.stmt, counts: Counter[str]) -> list[ast.stmt]:
        if isinstance(node, ast.Nonlocal) and not self._depth:  # the copy has those names among its globals
            return [ast.copy_location(ast.Global(node.names), node)]
        if isinstance(node, ast.FunctionDef):
            self._depth += 1
            node.body = self.block(node.body, Counter({BRANCH: 2}))
            self._depth -= 1
        elif isinstance(node, ast.While):
            each_turn = Counter({BRANCH: 1})
            node.test = self._expression(node.test, each_turn)
            counts.update(each_turn)
            node.body, node.orelse = self.block(node.body, each_turn), self.block(node.orelse, Counter())
        elif isinstance(node, ast.For):
            takes_items = getattr(getattr(node.iter, "func", None), "id", "") != "range"
            node.iter = self._expression(node.iter, counts, is_reference=True)
            each_turn = Counter({MOVE: 1 + takes_items, BRANCH: 1})
            node.body, node.orelse = self.block(node.body, each_turn), self.block(node.orelse, Counter())
        else:
            self._plain_statement(node, counts)
        return [node]

    def _plain_statement(self, node: ast.AST, counts: Counter[str]) -> None:
        if isinstance(node, ast.If | ast.Assert):
            counts[BRANCH] += 1
        if isinstance(node, ast.AugAssign):  # which loads its target too
            counts.update(self._access(node.target) + _times(_operator(node.op), self._width(node.target)))
        is_alias = isinstance(node, ast.Assign) and all(isinstance(each, ast.Name) for each in node.targets)
        for name, value in ast.iter_fields(node):
            if isinstance(value, ast.expr) and name != "annotation":
                setattr(node, name, self._expression(value, counts, is_alias))
            elif isinstance(value, list) and value and isinstance(value[0], ast.stmt):
                setattr(node, name, self.block(value, Counter()))
            elif isinstance(value, list) and value and isinstance(value[0], ast.expr):
                setattr(node, name, [self._expression(each, counts) for each in value])
            elif name in ("handlers", "cases"):
                for part in value:
                    part.body = self.block(part.body, Counter({BRANCH: 1}))

    def _expression(self, node: ast.expr, counts: Counter[str], is_reference: bool = False) -> ast.expr:
        """Add the operations that it always runs to `counts`. An array `is_reference` where its items are not used."""
        if self._resolve.is_constant(node) or isinstance(node, ast.Lambda):
            return node
        if isinstance(node, ast.BoolOp):
            counts[BRANCH] += 1
            later = [self._skippable(each, Counter({BRANCH: each is not node.values[-1]})) for each in node.values[1:]]
            node.values = [self._expression(node.values[0], counts), *later]
        elif isinstance(node, ast.IfExp):
            counts[BRANCH] += 1
            node.test = self._expression(node.test, counts)
            node.body, node.orelse = self._skippable(node.body, Counter()), self._skippable(node.orelse, Counter())
        elif isinstance(node, ast.ListComp | ast.SetComp | ast.GeneratorExp):
            node.elt = self._skippable(node.elt, Counter({MOVE: 2, BRANCH: 1}))
        elif isinstance(node, ast.Call):
            self._call(node, counts)
        elif isinstance(node, ast.Attribute | ast.Subscript):
            if not (is_reference and self._width(node) > 1):
                counts.update(self._access(node))
            self._indices(node, counts)
        else:
            operators = node.ops if isinstance(node, ast.Compare) else [getattr(node, "op", ast.Not())]
            for operator in operators:
                counts.update(_times(_operator(operator), self._width(node)))
            self._plain_statement(node, counts)
        return node

    def _indices(self, node: ast.expr, counts: Counter[str]) -> None:
        if isinstance(node, ast.Subscript):
            counts[MOVE] += not self._resolve.is_constant(node.slice)
            node.slice = self._expression(node.slice, counts)
        if isinstance(node, ast.Subscript | ast.Attribute):
            self._indices(node.value, counts)

    def _call(self, node: ast.Call, counts: Counter[str]) -> None:
        callee, name = self._resolve(node.func), getattr(node.func, "attr", getattr(node.func, "id", ""))
        is_ours = isinstance(callee, Hashable) and callee in self._callees
        if any(callee is reader for reader in _EDGE_READERS):
            counts.update({MOVE: 2, EDGE_READ: 1})  # an index and a load
        elif not is_ours and name not in _FREE:
            operands = [*node.args, getattr(node.func, "value", node.func)]
            counts.update(_times(Counter({ARITHMETIC: 1, DIVIDE: name in _SLOW}), max(map(self._width, operands))))
        node.args = [self._expression(each, counts, is_ours or name in _FREE) for each in node.args]
        for keyword in node.keywords:
            keyword.value = self._expression(keyword.value, counts, is_ours)
        if is_ours:
            node.func = ast.copy_location(ast.Name(self._callees[callee], ast.Load()), node.func)
            node.args.insert(0, ast.Name(_METER, ast.Load()))
        elif isinstance(node.func, ast.Attribute):
            node.func.value = self._expression(node.func.value, counts)

    def _access(self, node: ast.expr) -> Counter[str]:
        """Count the loads or the stores of a field or an item."""
        if not isinstance(node, ast.Attribute | ast.Subscript):
            return Counter()
        field = node
        while isinstance(field, ast.Subscript):
            field = field.value  # type: ignore[assignment]
        counts = Counter({MOVE: 1})
        if isinstance(field, ast.Attribute) and getattr(field.value, "id", None) not in self._others:
            counts[f".{field.attr}"] = 1
        return _times(counts, self._width(node))

    def _width(self, node: ast.AST) -> int:
        """Count the items of an expression that is a whole array field, a slice of one, or worked out from such."""
        if isinstance(node, ast.Attribute):
            return self._sizes.get(node.attr, 1)
        if isinstance(node, ast.Subscript):
            return self._width(node.value) if isinstance(node.slice, ast.Slice) else 1
        is_elementwise = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)
        return max(map(self._width, ast.iter_child_nodes(node))) if is_elementwise else 1

    def _skippable(self, node: ast.expr, counts: Counter[str]) -> ast.expr:
        """Rewrite an operand that may be skipped, so that it counts for itself."""
        node = self._expression(node, counts)
        for counter, amount in self._amounts(counts):
            call = ast.parse(f"_count{counter}({_METER}, {amount}, 0)", mode="eval").body
            assert isinstance(call, ast.Call)
            call.args[2] = node
            node = _located(call, node)
        return node

    def _add(self, counts: Counter[str], place: ast.AST | None) -> Iterator[ast.stmt]:
        for counter, amount in self._amounts(counts):
            yield _located(ast.parse(f"{_METER}.{counter} += {amount}").body[0], place)

    def _amounts(self, counts: Counter[str]) -> list[tuple[str, int]]:
        return [(counter, int(amount)) for counter, amount in self._weigh(counts).items() if amount]


def _located(node: Any, place: ast.AST | None) -> Any:
    """Give new nodes the line of their place, so that an error there names the user's line."""
    for each in ast.walk(node):
        if place is not None and getattr(each, "lineno", 0) == 1:
            ast.copy_location(each, place)
    return node


def _operator(operator: ast.AST) -> Counter[str]:
    if isinstance(operator, ast.Not | ast.UAdd):
        return Counter()
    multiplies, divides = (
        isinstance(operator, ast.Mult | ast.Pow),
        isinstance(operator, ast.Div | ast.FloorDiv | ast.Mod),
    )
    return Counter({ARITHMETIC: 1, MULTIPLY: multiplies, DIVIDE: divides})


def _times(counts: Counter[str], factor: int) -> Counter[str]:
    return Counter({kind: count * factor for kind, count in counts.items()})


def _counting_in(counter: str) -> Any:
    """Return a function that adds to this counter within an expression, and passes a value on."""
    made: dict[str, Any] = {"__name__": __name__}
    exec(f"def count{counter}(meter, amount, value):\n    meter.{counter} += amount\n    return value", made)
    return made[f"count{counter}"]


_IN_EXPRESSIONS = {f"_count{counter}": _counting_in(counter) for counter in COUNTERS}
