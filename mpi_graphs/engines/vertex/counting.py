"""Copies of a program's handlers that count the operations that they really run.

The counts come from the source, so they are the same under every Python. Each run of statements first adds its
operations to counters in the `Given` record, and so does each operand that may be skipped. The functions that a handler
calls are copied too.
"""

import ast
import functools
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from mpi_graphs import out_edges
from mpi_graphs.engines.vertex.operands import SLOW, Floats, Operands, Shape, called_name, parameters_of, scope_of
from mpi_graphs.engines.vertex.source import definition_of
from mpi_graphs.kernels.code_digest import functions_in, is_plain_function

#: The kinds of operation. `MOVE` is a load, a store, an index or a loop's step, which takes no float. A `FLOAT`, a
#: `MULTIPLY` of integers or a `DIVIDE` is `ARITHMETIC` too. A use of a field of `State` also counts as "." and that
#: field's name.
MOVE, ARITHMETIC, FLOAT, MULTIPLY, DIVIDE, BRANCH = "move", "arithmetic", "float", "multiply", "divide", "branch"
#: A load or a store in the vertex's list of out-edges. It is a `MOVE` too.
EDGE_READ = "edge read"
#: The fields of `Given` that engines count in.
COUNTERS = ("_alu", "_branches", "_multiplies", "_divides", "_floats", "_doubles", "_words", "_edge_reads")
NO_SOURCE = "its source cannot be read, or has changed; put it into a file, or declare INSTRUCTIONS"
_METER = "_meter_"
#: Library functions that the compiler resolves.
_FREE = {"len", "range", "enumerate", "zip", "bool"}


class Uses(NamedTuple):
    """What a handler and the functions that it calls mention, on any path."""

    fields: set[str]
    #: The places of the handler's own arguments that it reads.
    arguments: set[int]
    reads_weights: bool


class Pricing(NamedTuple):
    """How a machine counts one handler."""

    #: Says which counters some operations go to.
    weigh: Callable[[Counter[str]], Mapping[str, int]]
    #: What it holds as floats: these fields, the handler's arguments at these places, and the edges' weights.
    float_fields: Collection[str] = ()
    float_arguments: Collection[int] = ()
    has_float_weights: bool = False


class NoSource(Exception):
    """A handler's source cannot be had."""


class HandlerSource:
    """The source of a handler, whose argument at `given_place` is `Given`, and of the functions that it calls."""

    def __init__(self, function: Any, given_place: int, shapes: Mapping[str, Shape]) -> None:
        self._function, self._given_place, self._shapes = function, given_place, shapes
        #: The functions that it uses and that cannot be counted, each with the reason.
        self.uncounted: dict[str, str] = {}
        self._trees: dict[Any, ast.FunctionDef] = {}
        if not self._read(function) or len(parameters_of(self._trees[function])) <= given_place:
            raise NoSource

    def uses(self) -> Uses:
        nodes = [node for tree in self._trees.values() for line in tree.body for node in ast.walk(line)]
        own = self._trees[self._function]
        names = {node.id for line in own.body for node in ast.walk(line) if isinstance(node, ast.Name)}
        return Uses(
            {node.attr for node in nodes if isinstance(node, ast.Attribute)},
            {place for place, each in enumerate(parameters_of(own)) if each.arg in names},
            out_edges.weight in functions_in(self._function),
        )

    def counting(self, pricing: Pricing) -> Any:
        """Return a copy that does the same, and counts. Call it once."""
        scopes = {function: scope_of(function) for function in self._trees}
        names = {function: f"_counting_{number}_" for number, function in enumerate(self._trees)}
        floats = Floats(self._trees, *pricing[1:])
        # Rewriting changes the trees, so the floats are found first.
        float_nodes = {
            node for function, tree in self._trees.items() for node in ast.walk(tree) if floats.holds(function, node)
        }
        copies = {}
        for function, tree in self._trees.items():
            is_handler = function is self._function
            others = {each.arg for each in parameters_of(tree)[1:]} if is_handler else set()
            rewriter = _Rewriter(Operands(function, self._shapes), float_nodes, names, others, pricing)
            tree.body = rewriter.block(tree.body, Counter() if is_handler else Counter({BRANCH: 2}))
            if is_handler:
                tree.body[:0] = ast.parse(f"{_METER} = {parameters_of(tree)[self._given_place].arg}").body
            else:
                (tree.args.posonlyargs or tree.args.args).insert(0, ast.arg(_METER))
            copies[names[function]] = _compiled(tree, function, scopes[function])
        for function, scope in scopes.items():
            scope.update(copies, **_in_expressions(is_compiled=hasattr(function, "py_func")))
        return copies[names[self._function]]

    def _read(self, function: Any) -> bool:
        plain = getattr(function, "py_func", function)
        tree = definition_of(plain) if isinstance(plain, FunctionType) else None
        if tree is None:
            return False
        self._trees[function], operands = tree, Operands(function, self._shapes)
        nodes = [node for line in tree.body for node in ast.walk(line)]
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        for node in nodes:
            used = operands.resolved(node)
            plain = getattr(used, "py_func", None) or getattr(used, "__wrapped__", used)
            if isinstance(node, ast.Lambda):
                self.uncounted["a lambda"] = "it is a value; make it a function, and call that by its name"
            if not is_plain_function(plain) or used in out_edges.ACCESSES:
                continue
            if node not in called:
                self.uncounted[plain.__name__] = "it is used as a value; call it by its name"
            elif _has_declared_types(used):
                self.uncounted[plain.__name__] = "Numba was given its types; leave them out, or declare INSTRUCTIONS"
            elif used not in self._trees and not self._read(used):
                self.uncounted[plain.__name__] = NO_SOURCE
        return True


def _has_declared_types(function: Any) -> bool:
    """Tell whether it is a ufunc, or has a signature, to which a copy would not cast."""
    return hasattr(function, "nin") or not getattr(function, "_can_compile", True)


def _compiled(tree: ast.FunctionDef, function: Any, scope: dict[str, Any]) -> Any:
    plain = getattr(function, "py_func", function)
    for parameter in (*parameters_of(tree), *tree.args.kwonlyargs):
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

    return numba.jit(locals=function.locals, **function.targetoptions)(copy)


class _Rewriter:
    """Puts the counting into one function. `others` are the names of its records that are no vertex."""

    def __init__(
        self, operands: Operands, floats: set[ast.AST], callees: Mapping[Any, str], others: set[str], pricing: Pricing
    ) -> None:
        self._operands, self._floats, self._callees, self._others = operands, floats, callees, others
        self._width, self._weigh = operands.width, pricing.weigh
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
            operation = self._operation(node.op, [node.target, node.value])
            counts.update(self._access(node.target) + _times(operation, self._width(node.target)))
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
        if self._operands.is_constant(node) or isinstance(node, ast.Lambda):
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
            self._comprehension(node)
        elif isinstance(node, ast.Call):
            self._call(node, counts)
        elif isinstance(node, ast.Attribute | ast.Subscript):
            if not (is_reference and self._width(node) > 1):
                counts.update(self._access(node))
            self._indices(node, counts)
        else:
            operators = node.ops if isinstance(node, ast.Compare) else [getattr(node, "op", ast.Not())]
            for operator in operators:
                counts.update(_times(self._operation(operator, list(ast.iter_child_nodes(node))), self._width(node)))
            self._plain_statement(node, counts)
        return node

    def _comprehension(self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp) -> None:
        for loop in node.generators:
            loop.iter = self._skippable(loop.iter, Counter())
            each_turn = self._skippable(ast.Constant(True), Counter({MOVE: 1, BRANCH: 1}))
            loop.ifs = [each_turn, *(self._skippable(each, Counter({BRANCH: 1})) for each in loop.ifs)]
        node.elt = self._skippable(node.elt, Counter({MOVE: 1}))

    def _indices(self, node: ast.expr, counts: Counter[str]) -> None:
        if isinstance(node, ast.Subscript):
            counts[MOVE] += not self._operands.is_constant(node.slice)
            node.slice = self._expression(node.slice, counts)
        if isinstance(node, ast.Subscript | ast.Attribute):
            self._indices(node.value, counts)

    def _call(self, node: ast.Call, counts: Counter[str]) -> None:
        callee, name = self._operands.resolved(node.func), called_name(node)
        is_ours = isinstance(callee, Hashable) and callee in self._callees
        if any(callee is access for access in out_edges.ACCESSES):
            counts.update({MOVE: 2, EDGE_READ: 1})  # an index, and a load or a store
        elif not is_ours and name not in _FREE:
            operands = [*node.args, getattr(node.func, "value", node.func)]
            is_float = not self._floats.isdisjoint([node, *operands])
            one = Counter({ARITHMETIC: 1, FLOAT: is_float, DIVIDE: name in SLOW})
            counts.update(_times(one, max(map(self._width, operands))))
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

    def _operation(self, operator: ast.AST, operands: Sequence[ast.AST]) -> Counter[str]:
        if isinstance(operator, ast.Not | ast.UAdd):
            return Counter()
        is_float = not self._floats.isdisjoint([operator, *operands])
        multiplies = isinstance(operator, ast.Mult | ast.Pow) and not is_float
        divides = isinstance(operator, ast.Div | ast.FloorDiv | ast.Mod)
        return Counter({ARITHMETIC: 1, FLOAT: is_float, MULTIPLY: multiplies, DIVIDE: divides})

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


def _times(counts: Counter[str], factor: int) -> Counter[str]:
    return Counter({kind: count * factor for kind, count in counts.items()})


@functools.cache
def _in_expressions(is_compiled: bool) -> dict[str, Any]:
    """Return for each counter a function that adds to it within an expression, and passes a value on."""
    if is_compiled:
        import numba

        return {name: numba.njit(function) for name, function in _in_expressions(is_compiled=False).items()}
    made: dict[str, Any] = {"__name__": __name__}
    for counter in COUNTERS:
        exec(f"def _count{counter}(meter, amount, value):\n    meter.{counter} += amount\n    return value", made)
    return {f"_count{counter}": made[f"_count{counter}"] for counter in COUNTERS}
