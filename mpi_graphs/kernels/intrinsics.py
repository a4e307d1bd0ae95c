"""Processor instructions that kernels may use: what each means in Python, and what it compiles to."""

import ctypes
from typing import Any

import numpy as np

#: Where a kernel is interpreted, it has both.
Integer = int | np.integer


def trailing_zeros(word: Integer) -> int:
    """Count the trailing zero bits of a 64-bit word; 64 if it is zero."""
    bits = int(word)
    return (bits & -bits).bit_length() - 1 if bits else 64


def load_word(data: np.ndarray, position: Integer) -> np.uint64:
    """The eight bytes from `position` on, which need not be aligned, as one little-endian word."""
    return np.uint64(int.from_bytes(data[position : position + 8].tobytes(), "little"))


def non_digits(data: np.ndarray, position: Integer) -> np.uint64:
    """A bit for each of the 64 bytes from `position` on that is no decimal digit."""
    return np.packbits(data[position : position + 64] - np.uint8(48) > 9, bitorder="little").view("<u8")[0]


def count_ones(word: Integer) -> int:
    return int(word).bit_count()


def or_line(target: np.ndarray, at: Integer, source: np.ndarray, start: Integer) -> None:
    """Merge eight 64-bit words of `source` into eight of `target`, by bitwise or."""
    target[at : at + 8] |= source[start : start + 8]


def prefetch(array: np.ndarray, index: Integer) -> None:
    """Start bringing `array[index]` into the cache. The index may be out of range."""


def prefetch_to_write(array: np.ndarray, index: Integer) -> None:
    """Do the same, and take the item from the other cores' caches."""


def fetch_add(array: np.ndarray, index: Integer, amount: Integer) -> int:
    """Add to an integer item, atomically. Return what it was."""
    before = int(array[index])
    array[index] = before + amount
    return before


def write_min(array: np.ndarray, index: Integer, value: Any) -> bool:
    """Lower an item to this value, atomically, and tell whether that changed it. Neither may be negative."""
    is_lower = bool(value < array[index])
    array[index] = min(value, array[index])
    return is_lower


def compare_and_swap(array: np.ndarray, index: Integer, expected: Integer, value: Integer) -> bool:
    """Replace an integer item if it is as expected, atomically, and tell whether it was."""
    is_expected = bool(array[index] == expected)
    array[index] = value if is_expected else array[index]
    return is_expected


def integer_at(address: Integer) -> int:
    """Load a 64-bit integer. Its array must be kept alive elsewhere."""
    return ctypes.c_int64.from_address(int(address)).value


def set_integer_at(address: Integer, value: Integer) -> None:
    """Store a 64-bit integer. Its array must be kept alive elsewhere."""
    ctypes.c_int64.from_address(int(address)).value = int(value)


def float_at(address: Integer) -> float:
    """Load a 64-bit float. Its array must be kept alive elsewhere."""
    return ctypes.c_double.from_address(int(address)).value


def teach_numba() -> None:
    from llvmlite import ir
    from numba import config, types
    from numba.core import cgutils
    from numba.extending import intrinsic, overload

    def address(context: Any, builder: Any, signature: Any, arguments: Any, ahead: int = -1) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        if config.BOUNDSCHECK and ahead >= 0:
            cgutils.do_boundscheck(context, builder, builder.add(index, index.type(ahead)), array.nitems)
        return builder.gep(array.data, [index])

    @intrinsic
    def count(typing: Any, word: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.cttz(arguments[0], cgutils.false_bit)

        return types.int64(types.uint64), emit

    @intrinsic
    def load(typing: Any, data: Any, position: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = address(context, builder, signature, arguments, ahead=7)
            return builder.load(builder.bitcast(first, ir.IntType(64).as_pointer()), align=1)

        return types.uint64(data, position), emit

    @intrinsic
    def classify(typing: Any, data: Any, position: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = address(context, builder, signature, arguments, ahead=63)
            line = ir.VectorType(ir.IntType(8), 64)
            digits = builder.sub(builder.load(builder.bitcast(first, line.as_pointer()), align=1), line([48] * 64))
            return builder.bitcast(builder.icmp_unsigned(">", digits, line([9] * 64)), ir.IntType(64))

        return types.uint64(data, position), emit

    @intrinsic
    def merge(typing: Any, target: Any, at: Any, source: Any, start: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            line = ir.VectorType(ir.IntType(64), 8).as_pointer()
            into, out_of = (
                builder.bitcast(address(context, builder, types.none(*signature.args[i:]), arguments[i:], 7), line)
                for i in (0, 2)
            )
            builder.store(builder.or_(builder.load(into, align=8), builder.load(out_of, align=8)), into, align=8)
            return context.get_dummy_value()

        return types.none(target, at, source, start), emit

    @intrinsic
    def ones(typing: Any, word: Any) -> Any:
        return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])

    def fetcher(is_for_writing: bool) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = builder.bitcast(address(context, builder, signature, arguments), cgutils.voidptr_t)
            kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[cgutils.int32_t] * 3])
            purpose, keep_close, as_data = (cgutils.int32_t(flag) for flag in (int(is_for_writing), 3, 1))
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(function, [pointer, purpose, keep_close, as_data])
            return context.get_dummy_value()

        return intrinsic(lambda typing, array, index: (types.none(array, index), emit))

    def as_item(context: Any, builder: Any, signature: Any, arguments: Any, place: int) -> Any:
        """Return an argument as the bits of an item of the array. Those of floats from 0 on sort as the floats do."""
        kind = signature.args[0].dtype
        item = context.cast(builder, arguments[place], signature.args[place], kind)
        return builder.bitcast(item, ir.IntType(kind.bitwidth))

    def change(operation: str, context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
        operand = as_item(context, builder, signature, arguments, 2)
        pointer = builder.bitcast(address(context, builder, signature, arguments, 0), operand.type.as_pointer())
        return builder.atomic_rmw(operation, pointer, operand, "monotonic"), operand

    @intrinsic
    def add(typing: Any, array: Any, index: Any, amount: Any) -> Any:
        return array.dtype(array, index, amount), lambda *given: change("add", *given)[0]

    @intrinsic
    def lower(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.icmp_unsigned(">", *change("umin", context, builder, signature, arguments))

        return types.boolean(array, index, value), emit

    @intrinsic
    def swap(typing: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            items = (as_item(context, builder, signature, arguments, place) for place in (2, 3))
            pointer = address(context, builder, signature, arguments, 0)
            return builder.extract_value(builder.cmpxchg(pointer, *items, "monotonic", "monotonic"), 1)

        return types.boolean(array, index, expected, value), emit

    def loader(kind: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(builder.inttoptr(arguments[0], context.get_value_type(kind).as_pointer()))

        return intrinsic(lambda typing, address: (kind(types.int64), emit))

    @intrinsic
    def store(typing: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            builder.store(arguments[1], builder.inttoptr(arguments[0], ir.IntType(64).as_pointer()))
            return context.get_dummy_value()

        return types.none(types.int64, types.int64), emit

    fetch, claim = fetcher(False), fetcher(True)
    load_integer, load_float = loader(types.int64), loader(types.float64)
    overload(integer_at, strict=False)(lambda address: lambda address: load_integer(address))
    overload(set_integer_at, strict=False)(lambda address, value: lambda address, value: store(address, value))
    overload(float_at, strict=False)(lambda address: lambda address: load_float(address))
    overload(trailing_zeros, strict=False)(lambda word: lambda word: count(word))
    overload(load_word, strict=False)(lambda data, position: lambda data, position: load(data, position))
    overload(non_digits, strict=False)(lambda data, position: lambda data, position: classify(data, position))
    overload(count_ones, strict=False)(lambda word: lambda word: ones(word))
    overload(or_line, strict=False)(lambda a, i, b, j: lambda a, i, b, j: merge(a, i, b, j))
    overload(fetch_add, strict=False)(lambda a, i, x: lambda a, i, x: add(a, i, x))
    overload(write_min, strict=False)(lambda a, i, x: lambda a, i, x: lower(a, i, x))
    overload(compare_and_swap, strict=False)(lambda a, i, x, y: lambda a, i, x, y: swap(a, i, x, y))
    overload(prefetch_to_write, strict=False)(lambda array, index: lambda array, index: claim(array, index))
    overload(prefetch, strict=False)(lambda array, index: lambda array, index: fetch(array, index))
