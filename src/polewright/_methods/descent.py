"""Levenberg-Marquardt steps, as in algorithm 1 of Coelho, Phillips and Silveira (1999)."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Protocol, Self, TypeVar

import numpy as np

from polewright._arrays import Floats
from polewright._methods.arrow import Arrow
from polewright._methods.iteration import MOST_ITERATIONS, Iterate, has_stalled

# A step must lower the cost by this share of it, and an undamped one by this share of its promise.
_LEAST_GAIN, _SUFFICIENT = 1e-10, 0.25
# The first damping, over the cost, and the factor that it moves by.
_FIRST, _FACTOR = 1.0, 10.0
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
        enough = (1 - _LEAST_GAIN) * point.cost
        best = point.moved(*arrow.solution())
        # The Gauss-Newton step stands if it gains a good part of what the linear model promised.
        promised = np.sum(arrow.heads[..., -1] ** 2) + np.sum(arrow.tail[:-1, -1] ** 2)
        if promised < _LEAST_GAIN * point.cost:
            return
        if not best.cost < point.cost - _SUFFICIENT * promised:
            damping, other = _damped(point, arrow, damping or _FIRST * point.cost, enough)
            best = best if best.cost < other.cost else other
        if not best.cost < enough:
            return
        yield (point := best)


def then_descent(
    fits: Iterator[P], iterate: Callable[[P], Iterate], patience: int, iterations: int | None
) -> Iterator[Iterate]:
    """Algorithm 3: linear fits while they gain, then descent from the best of them.

    At most half of the iterations go to the fits.
    """
    best, errors = next(fits), []
    with suppress(np.linalg.LinAlgError):
        for latest in chain([best], fits):
            if not np.isfinite(latest.cost):
                break
            yield iterate(latest)._replace(provisional=True)
            best = latest if latest.cost < best.cost else best
            errors.append(latest.cost**0.5)
            if has_stalled(errors, patience) or 2 * len(errors) >= (iterations or MOST_ITERATIONS):
                break
    yield from map(iterate, descent(best))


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
