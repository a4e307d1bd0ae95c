"""Figures in words."""

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """A few significant digits, with an SI prefix."""
    rounded = float(f"{value:.{digits}g}")
    largest = 0 if unit == "s" else 12
    power = next((power for power in sorted(_PREFIXES, reverse=True) if 10.0**power <= rounded and power <= largest), 0)
    return f"{rounded / 10.0**power:,g} {_PREFIXES[power]}{unit}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
