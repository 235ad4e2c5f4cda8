"""Quantities in words."""

import math


def hertz_text(value: float, digits: int = 6) -> str:
    """A frequency with its usual prefix."""
    if math.isinf(value):
        return "infinity"
    power = min(int(math.log10(max(value, 1))) // 3, 4)
    return f"{value / 1000**power:.{digits}g} {('', 'k', 'M', 'G', 'T')[power]}Hz"


def shape_text(kind: str, shape: tuple[int, ...]) -> str:
    """Such as "2-port S" or "3x2 transfer", for arrays whose last axes are rows and columns."""
    rows, columns = shape[-2:]
    return f"{rows}x{columns} transfer" if kind == "transfer" else f"{rows}-port {kind}"
