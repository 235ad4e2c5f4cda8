"""What a way of fitting hands back, in the kernels' units."""

from collections.abc import Callable
from typing import NamedTuple

from polewright._bases.rational import Rational
from polewright._fitting.result import Uncertainty

# Is shown each order that is tried, with its error.
OnStep = Callable[[int, float], None]


class Outcome(NamedTuple):
    """A model, and why the search ended."""

    model: Rational
    stop_reason: str
    iteration_errors: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    uncertainty: Uncertainty | None = None  # in the user's units
