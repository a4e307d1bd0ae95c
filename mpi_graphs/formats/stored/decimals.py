"""Numbers as Python prints them, in compiled code. Each ends with a NUL.

A float gets the fewest digits that read back as the same float, by the Schubfach method (Giulietti 2020). Arrow could
do that too, but it writes 1.0 as 1, so that a column of floats would be read back as integers.
"""

import functools

import numpy as np

from mpi_graphs.kernels import jit

#: The longest number, with its NUL.
MOST_BYTES = 25
_LEAST_POWER, _MOST_POWER = -292, 324
_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"
_INFINITY, _NOT_A_NUMBER = tuple(b"inf"), tuple(b"nan")
_ONE, _TEN, _HALF, _LOW_HALF = map(np.uint64, (1, 10, 32, 2**32 - 1))
_TENS = np.array([10**count for count in range(20)], np.uint64)


def as_text(values: np.ndarray, is_blank: np.ndarray) -> np.ndarray:
    """Return floats or signed integers as text."""
    text = np.empty(MOST_BYTES * len(values), np.uint8)
    if values.dtype.kind == "f":
        bits = np.ascontiguousarray(values, np.float64).view(np.int64)
        return text[: _write_floats(bits, is_blank, _powers_of_ten(), text)]
    return text[: _write_integers(np.ascontiguousarray(values, np.int64), is_blank, text)]


@functools.cache
def _powers_of_ten() -> np.ndarray:
    """Return the powers of ten: the first 128 bits of each, rounded up, as two words."""
    rows = []
    for power in range(_LEAST_POWER, _MOST_POWER + 1):
        shift = 127 - _binary_exponent(power)
        above, below = 10 ** max(power, 0) << max(shift, 0), 10 ** max(-power, 0) << max(-shift, 0)
        rows.append(divmod(-(-above // below), 2**64))
    return np.array(rows, np.uint64)


@jit.helper
def _binary_exponent(power: int) -> int:
    """The floor of log2(10^power)."""
    return (power * 1741647) >> 19


@jit.helper
def _high_word(a: np.uint64, b: np.uint64) -> np.uint64:
    """Return the high word of the 128-bit product."""
    a_high = a >> _HALF
    a_low = a & _LOW_HALF
    b_high = b >> _HALF
    b_low = b & _LOW_HALF
    middle = a_high * b_low + (a_low * b_low >> _HALF)
    return a_high * b_high + (middle >> _HALF) + ((a_low * b_high + (middle & _LOW_HALF)) >> _HALF)


@jit.helper
def _scaled(quarters: int, shift: int, power: np.ndarray) -> int:
    """The whole part of the product, made odd if a fraction was lost."""
    factor = np.uint64(quarters << shift)
    carried = _high_word(power[1], factor)
    fraction = power[0] * factor + carried
    whole = _high_word(power[0], factor) + np.uint64(fraction < carried)
    return int(np.int64(whole | np.uint64(fraction > _ONE)))


@jit.helper
def _shortest(fraction: int, biased: int, powers: np.ndarray) -> tuple[int, int]:
    """Return a float's shortest digits, maybe with zeros at their end, and the power of ten of the last."""
    significand, exponent = (fraction + 2**52, biased - 1075) if biased else (fraction, -1074)
    is_lopsided = int(fraction == 0 and biased > 1)  # the float below is nearer than the one above
    last = (exponent * 1262611 - is_lopsided * 524031) >> 22  # the floor of log10 of the interval's width
    shift = exponent + _binary_exponent(-last) + 1
    power = powers[-last - _LEAST_POWER]
    # In quarters of the last digit: the float, and the ends of the interval that reads back as it.
    value = _scaled(4 * significand, shift, power)
    least = _scaled(4 * significand - 2 + is_lopsided, shift, power) + (significand & 1)
    most = _scaled(4 * significand + 2, shift, power) - (significand & 1)

    digits = value >> 2
    fewer = digits // 10
    if digits >= 10 and (least <= 40 * fewer) != (40 * fewer + 40 <= most):
        return fewer + int(40 * fewer + 40 <= most), last + 1
    if (least <= 4 * digits) != (4 * digits + 4 <= most):
        return digits + int(4 * digits + 4 <= most), last
    return digits + int(value + (digits & 1) > 4 * digits + 2), last


@jit.helper
def _length(number: np.uint64) -> int:
    count = 1
    for place in range(1, 20):
        count += int(number >= _TENS[place])
    return count


@jit.helper
def _put_digits(text: np.ndarray, end: int, number: np.uint64, count: int) -> int:
    """Write the number's last `count` digits. Return the new end, as every `_put` function does."""
    for place in range(end + count - 1, end - 1, -1):
        text[np.uint64(place)] = _ZERO + np.int64(number % _TEN)
        number //= _TEN
    return end + count


@jit.helper
def _put(text: np.ndarray, end: int, byte: int) -> int:
    text[np.uint64(end)] = byte
    return end + 1


@jit.helper
def _put_decimal(text: np.ndarray, end: int, digits: np.uint64, last: int) -> int:
    while digits and digits % _TEN == 0:
        digits //= _TEN
        last += 1
    count = _length(digits)
    first = last + count - 1
    if first < -4 or first >= 16:
        return _put_scientific(text, end, digits, count, first)
    if last >= 0:
        digits, last = digits * _TENS[last + 1], -1
    whole = digits // _TENS[min(-last, 19)]
    end = _put_digits(text, end, whole, max(first + 1, 1))
    end = _put(text, end, _POINT)
    return _put_digits(text, end, digits, -last)


@jit.helper
def _put_scientific(text: np.ndarray, end: int, digits: np.uint64, count: int, exponent: int) -> int:
    stop = _put_digits(text, end + 1, digits, count)
    text[end], text[end + 1] = text[end + 1], _POINT
    end = stop if count > 1 else end + 1  # a lone digit has no point
    end = _put(text, end, _E)
    end = _put(text, end, _MINUS if exponent < 0 else _PLUS)
    return _put_digits(text, end, np.uint64(abs(exponent)), 2 if abs(exponent) < 100 else 3)


@jit.helper
def _put_float(text: np.ndarray, end: int, bits: int, powers: np.ndarray) -> int:
    fraction, biased = bits & (2**52 - 1), (bits >> 52) & 2047
    if bits < 0 and not (biased == 2047 and fraction):
        end = _put(text, end, _MINUS)
    if biased == 2047:
        for letter in _NOT_A_NUMBER if fraction else _INFINITY:
            end = _put(text, end, letter)
        return end
    digits, last = _shortest(fraction, biased, powers) if fraction or biased else (0, 0)
    return _put_decimal(text, end, np.uint64(digits), last)


@jit.lean_kernel
def _write_floats(bits: np.ndarray, is_blank: np.ndarray, powers: np.ndarray, text: np.ndarray) -> int:
    end = 0
    for row in range(len(bits)):
        if not is_blank[row]:
            end = _put_float(text, end, bits[row], powers)
        end = _put(text, end, 0)
    return end


@jit.lean_kernel
def _write_integers(values: np.ndarray, is_blank: np.ndarray, text: np.ndarray) -> int:
    end = 0
    for row in range(len(values)):
        if not is_blank[row]:
            size = np.uint64(values[row]) if values[row] >= 0 else np.uint64(~values[row]) + _ONE
            if values[row] < 0:
                end = _put(text, end, _MINUS)
            end = _put_digits(text, end, size, _length(size))
        end = _put(text, end, 0)
    return end
