"""What the methods have in common: their settings, their result, and when they stop."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes
from polewright._bases.fractions import order_of
from polewright._bases.rational import Rational
from polewright._methods.residues import stable, with_residues
from polewright._methods.table import Table

# Under this share of the data, an error is rounding.
EXACT = 1e-13
# Unless told how long to run, a method stops once so many iterations have gained under this share.
_PATIENCE, _LEAST_GAIN, MOST_ITERATIONS = 8, 0.01, 100
# It has converged when three errors in a row agree this closely.
_SETTLED = 1e-4


class Settings(NamedTuple):
    """The options of the methods. Each reads only its own."""

    iterations: int | None = None
    starting_poles: Complexes | None = None
    unstable: str = "flip"
    relative_degree: int = 0
    start: str = "btls"


class Iterate(NamedTuple):
    """The stable model that one iteration leads to."""

    model: Rational
    error: float
    own_error: float  # the method's own, before any pole was mirrored
    mirrored: int
    provisional: bool = False  # whether a later stage of the method is yet to come

    @classmethod
    def of(cls, table: Table, poles: Complexes, relative_degree: int = 0) -> Self:
        """For a method that is after poles, and makes them stable as it goes."""
        model = with_residues(table, stable(poles, table.omega), relative_degree)
        error = table.error(model)
        return cls(model, error, error, 0)

    @classmethod
    def mended(cls, table: Table, poles: Complexes, own_error: float) -> Self:
        """For a method that pays stability no heed."""
        mirrored = order_of(poles[poles.real > 0])
        return cls.of(table, poles)._replace(own_error=own_error, mirrored=mirrored)

    @property
    def order(self) -> int:
        """The number of poles."""
        return order_of(self.model.expansion.poles)


class Estimate(NamedTuple):
    """A method's best iterate, and its own error at each one."""

    best: Iterate
    errors: tuple[float, ...]


def best_of(table: Table, iterates: Iterator[Iterate], iterations: int | None) -> Estimate:
    """Run a method, and keep its best iterate: none of them falls steadily in the true error."""
    best, errors, last_stage = None, [], []
    # Polynomials of high degree overflow or lose rank. That ends the run, and spoils nothing.
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for latest in iterates:
            if not np.isfinite(latest.error + latest.own_error):
                break
            best = latest if best is None or latest.error < best.error else best
            errors.append(latest.own_error)
            if best.error <= EXACT * table.size or len(errors) == (iterations or MOST_ITERATIONS):
                break
            last_stage += [] if latest.provisional else [latest.own_error]
            if iterations is None and has_stalled(last_stage):
                break
    return Estimate(best or Iterate.of(table, np.empty(0, complex)), tuple(errors))


def has_stalled(errors: list[float], patience: int = _PATIENCE) -> bool:
    """Whether more iterations promise little."""
    if len(errors) > 2 and max(errors[-3:]) <= (1 + _SETTLED) * min(errors[-3:]):
        return True
    return len(errors) > patience and min(errors) > (1 - _LEAST_GAIN) * min(errors[:-patience])
