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
# Gains in cost, as shares of the cost of one equation: the least worth a step, and a restart.
# Twice the cost is a chi-squared, so a gain of 0.5 moves the estimate by a standard deviation.
_STEP_GAIN, _RESTART_GAIN = 1e-3, 0.5
# Where the model is far from the data, steps crawl; one must then gain this share of the cost.
_CRAWL = 1e-5


class Found(NamedTuple):
    """An estimate, and the stable model that it leads to."""

    fraction: Fraction
    iterate: Iterate
    cost: float  # of the stable model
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
        """Start, minimise, and start again with the weights found, until that changes nothing."""
        start, best, errors = (
            STARTS[self.settings.start],
            known,
            [self._error(known)] if known else [],
        )
        weighting = known.weighting() if known else empirical_weighting(self.signals, order)
        before = known.cost if known else np.inf
        with suppress(np.linalg.LinAlgError):
            for _ in range(_MOST_RESTARTS if self.settings.iterations != 0 else 1):
                latest = self._minimised(start(self.signals, weighting, order), errors)
                if not np.isfinite(latest.cost):
                    break
                best = latest if best is None or latest.cost < best.cost else best
                if abs(before - latest.cost) < _RESTART_GAIN * self._unit(latest):
                    break
                if self._is_exact(best):
                    break
                before, weighting = latest.cost, latest.weighting()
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
                if abs(gain) < max(_STEP_GAIN * self._unit(best), _CRAWL * best.cost):
                    break
                if self._is_exact(best):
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
        return Found(fraction, iterate, float(np.vdot(residual, residual).real), tuple(errors))

    def _error(self, fraction: Fraction) -> float:
        return self.error(self.signals.matrix(fraction.response))

    def _unit(self, fraction: Fraction) -> float:
        """The cost of one equation."""
        return fraction.cost / self.signals.spectra[:, :, self.signals.inputs :].size

    def _is_exact(self, fraction: Fraction) -> bool:
        return self._error(fraction) <= EXACT * rms(
            self.signals.spectra[:, :, self.signals.inputs :]
        )


def _rebased(fraction: Fraction) -> Fraction:
    """The same model, in bases that are orthonormal under its own weights."""
    return Fraction.near(fraction.signals, fraction.poles, fraction.response)
