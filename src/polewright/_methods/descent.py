"""Levenberg-Marquardt steps, as in algorithm 1 of Coelho, Phillips and Silveira (1999)."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Protocol, Self, TypeVar

import numpy as np

from polewright._arrays import Floats
from polewright._methods.arrow import Arrow
from polewright._methods.iteration import has_stalled

# A step must lower the cost by this share of it, and the damping moves by this factor.
_SUFFICIENT, _FACTOR = 1e-10, 10.0
# The first damping, over the square of the Jacobian's smallest scale.
_FIRST = 1e-2
_MOST_TRIES = 40


class Point(Protocol):
    """Coefficients, with their sum of squared residuals."""

    @property
    def cost(self) -> float: ...

    def linearised(self) -> Arrow:
        """The Jacobian, with the step that would cancel the residual as its solution."""

    def moved(self, own: Floats, shared: Floats) -> Self:
        """The point a step away."""


P = TypeVar("P", bound=Point)


def descent(point: P) -> Iterator[P]:
    """Ever lower points, until no step is found."""
    damping = 0.0
    while 0 < point.cost < np.inf:
        arrow = point.linearised()
        enough = (1 - _SUFFICIENT) * point.cost
        best = point.moved(*arrow.solution())
        if not best.cost < enough:
            damping = damping or _FIRST * float(np.abs(arrow.tail.diagonal()[:-1]).min()) ** 2
            damping, best = _damped(point, arrow, max(damping, 1e-20 * point.cost), enough)
        if not best.cost < enough:
            return
        yield (point := best)


def then_descent(fits: Iterator[P], patience: int, iterations: int | None) -> Iterator[P]:
    """Algorithm 3: linear fits while they gain, then descent from the best of them.

    At most half of a given number of iterations go to the fits.
    """
    best, errors = next(fits), []
    with suppress(np.linalg.LinAlgError):
        for latest in chain([best], fits):
            if not np.isfinite(latest.cost):
                break
            yield latest
            best = latest if latest.cost < best.cost else best
            errors.append(latest.cost**0.5)
            if has_stalled(errors, patience) or 2 * len(errors) >= (iterations or np.inf):
                break
    yield from descent(best)


def _damped(point: P, arrow: Arrow, damping: float, enough: float) -> tuple[float, P]:
    """Raise the damping until a step will do, or if the first does, lower it while that pays."""
    best = point.moved(*arrow.damped(damping).solution())
    factor = 1 / _FACTOR if best.cost < enough else _FACTOR
    for _ in range(_MOST_TRIES):
        other = point.moved(*arrow.damped(damping * factor).solution())
        if best.cost < enough and not other.cost < best.cost:
            break
        damping, best = damping * factor, other
    return damping, best
