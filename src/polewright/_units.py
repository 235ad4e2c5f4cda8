"""Quantities in words."""

import math


def hertz_text(value: float, digits: int = 6) -> str:
    """A frequency with its usual prefix."""
    if math.isinf(value):
        return "infinity"
    power = min(int(math.log10(max(value, 1))) // 3, 4)
    return f"{value / 1000**power:.{digits}g} {('', 'k', 'M', 'G', 'T')[power]}Hz"
