"""Numbers and names as a reader sees them."""

from collections.abc import Iterable

_DECIMALS = {"mm": 4, "rad": 6, "°C": 1, "mm²": 2, "MPa": 1, "N": 1, "N·mm": 0, "°": 0}
_ROUNDING = 5e-9
"""What is smaller than this is the solvers' rounding."""


def number(value: float, unit: str = "", signed: bool = False) -> str:
    """Without its unit. A small length or angle takes more digits, lest a slight overlap read as none."""
    sign = "+" if signed and value > _ROUNDING else ""
    if unit in _DECIMALS:
        decimals = _DECIMALS[unit]
        while unit in ("mm", "rad") and signed and _ROUNDING < abs(value) <= 0.5 * 10**-decimals:
            decimals += 1
        text = f"{value:z.{decimals}f}"
    else:
        text = f"{value:,.0f}".replace(",", "\N{NARROW NO-BREAK SPACE}") if abs(value) >= 1000 else f"{value:z.4g}"
    return sign + text.replace("-", "−")


def quantity(value: float, unit: str, signed: bool = False) -> str:
    return f"{number(value, unit, signed)}\N{NO-BREAK SPACE}{unit}"


def listed(names: Iterable[str], most: int | None = None) -> str:
    """`a, b and c`, or `a, b and 5 more` past the `most` that are worth reading."""
    *others, last = [*names] or [""]
    if most and len(others) > most:
        others, last = others[:most], f"{len(others) + 1 - most} more"
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def shortened(name: str, length: int) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"
