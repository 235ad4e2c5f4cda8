"""The estimate at one order: the restart loop of algorithm 1."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, rms
from polewright._bases.fractions import order_of
from polewright._methods.descent import descent
from polewright._methods.iteration import EXACT, Iterate, Settings
from polewright._methods.likelihood.fraction import Fraction
from polewright._methods.likelihood.signals import Signals
from polewright._methods.likelihood.starts import STARTS, empirical_weighting
from polewright._methods.residues import stable, with_residues
from polewright._methods.table import Table

_MOST_STEPS, _MOST_RESTARTS = 50, 6
# The least shares of the cost that a step and a restart must gain. Near a minimum steps converge
# quadratically, so the last one leaves far less than it gained; smaller gains are a crawl.
_STEP_GAIN, _RESTART_GAIN = 3e-4, 1e-2


class Found(NamedTuple):
    """An estimate, and the stable model that it leads to."""

    fraction: Fraction
    iterate: Iterate
    cost: float  # of the stable model
    table: Table  # the estimate's values, each weighted by how well the data pins it down
    errors: tuple[float, ...]  # at each start and step

    @property
    def order(self) -> int:
        """The number of poles."""
        return self.fraction.order


class Estimator(NamedTuple):
    """Signals, with the options and the measure of error that the user chose."""

    signals: Signals
    settings: Settings
    error: Callable[[Complexes], float]  # of values as [sample, row, column]

    def at(self, order: int, known: Fraction | None = None) -> Found:
        """Start, minimise, and start again with the weights found, for as long as that gains."""
        best, errors = known, [] if known is None else [self._error(known)]
        weighting = empirical_weighting(self.signals, order) if best is None else best.weighting()
        with suppress(np.linalg.LinAlgError):
            for _ in range(_MOST_RESTARTS if self.settings.iterations != 0 else 1):
                start = STARTS[self.settings.start](self.signals, weighting, order)
                latest, before = self._minimised(start, errors), best.cost if best else np.inf
                best = latest if latest.cost < before else best
                if not latest.cost < (1 - _RESTART_GAIN) * before or self._is_exact(latest):
                    break
                weighting = latest.weighting()
        if best is None:  # floats gave out; any poles will do as a start
            poles = -np.geomspace(1, 10, order).astype(complex)
            return self.from_poles(poles, self.signals.rough_response())
        return self._found(best, errors)

    def from_poles(self, poles: Complexes, response: Complexes) -> Found:
        """Minimise from the model with these poles that is nearest the response."""
        errors: list[float] = []
        return self._found(
            self._minimised(Fraction.near(self.signals, poles, response), errors), errors
        )

    def _minimised(self, start: Fraction, errors: list[float]) -> Fraction:
        if not np.isfinite(start.cost):
            return start
        errors.append(self._error(start))
        steps = _MOST_STEPS if self.settings.iterations is None else self.settings.iterations
        if not steps or self._is_exact(start):
            return start
        best = start
        with suppress(np.linalg.LinAlgError):
            for _, latest in zip(range(steps), descent(_rebased(start)), strict=False):
                gain, best = best.cost - latest.cost, min(best, latest, key=lambda f: f.cost)
                errors.append(self._error(latest))
                if 0 <= gain < _STEP_GAIN * best.cost or self._is_exact(best):
                    break
        return best

    def _found(self, fraction: Fraction, errors: list[float]) -> Found:
        """The fraction in partial fractions: exactly, unless a pole has to be mirrored."""
        signals, poles = self.signals, fraction.poles
        weights = np.moveaxis(fraction.bases.numerator_weights, -1, 1)
        if weights.size > len(signals.omega):
            weights = signals.matrix(np.broadcast_to(weights, fraction.response.shape))
        weights = weights.reshape(len(signals.omega), *weights.shape[-2:])
        table = Table(signals.omega, signals.matrix(fraction.response), weights)
        model = with_residues(table, stable(poles, signals.omega))
        values = model.at(signals.omega)
        residual = signals.residual(signals.channels(values))
        iterate = Iterate(
            model, self.error(values), self._error(fraction), order_of(poles[poles.real > 0])
        )
        return Found(
            fraction, iterate, float(np.vdot(residual, residual).real), table, tuple(errors)
        )

    def _error(self, fraction: Fraction) -> float:
        return self.error(self.signals.matrix(fraction.response))

    def _is_exact(self, fraction: Fraction) -> bool:
        return self._error(fraction) <= EXACT * rms(self.signals.measured)


def _rebased(fraction: Fraction) -> Fraction:
    """The same model, in bases that are orthonormal under its own weights."""
    return Fraction.near(fraction.signals, fraction.poles, fraction.response)
