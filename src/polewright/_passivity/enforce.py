"""Passivity enforcement with the poles held fixed: find the peaks, hold them down, repeat."""

from typing import NamedTuple

import numpy as np

from polewright._arrays import Floats
from polewright._bases.expansion import Expansion
from polewright._bases.orthonormal import Orthonormal
from polewright._passivity.clipping import Clipping
from polewright._passivity.cuts import Cuts
from polewright._passivity.gain import GainCurve
from polewright._passivity.sites import WIDEST_MARGIN

# Solvers aim at 1 - margin. A peak is left alone under the first share of the margin, and a
# sample passes the proof under the second; the gaps let both loops end.
_SETTLED, _PROVED = 1 / 4, 1 / 8
# The margin is this share of the rms error, so that it adds well under 1% to it.
_MARGIN_SHARE = 0.1
# The proof's work grows as 1 / sqrt(margin), and rounding sets in not far below this.
_SMALLEST_MARGIN = 1e-9
_MOST_ROUNDS = 80
# A broad violation escapes sideways from a cut at its peak, so later rounds cut its flanks too.
_FEW_ROUNDS, _MOST_FLANKS = 2, 8
# Rounds that close in slowly are met by a growing margin.
_PATIENT_ROUNDS, _WIDENING = 6, 1.12
# Clipping takes over from cuts once there are this many, with this many to a frequency.
_MANY_CUTS, _CROWDED = 40, 2.0


class Enforced(NamedTuple):
    """A model that is proved passive."""

    model: Expansion
    cost: float  # the squared norm of the change
    cuts: Cuts | None  # the constraints that hold it: a head start for a similar model
    margin: float


def enforce(
    model: Expansion,
    span: Orthonormal,
    error: float,
    count: float,
    known: Cuts | None = None,
    budget: float = np.inf,
) -> Enforced:
    """The passive model nearest to the given one in the norm of `span`.

    `error` is the model's rms error on `count` samples. A symmetric model stays symmetric.
    Once the cost exceeds the budget, the result is the zero model at infinite cost.
    """
    solver, curve = _Solver(model, span, _margin(error), known), GainCurve.of(model)
    if known is not None:
        solver.solve(np.empty(0))
    for done in range(_MOST_ROUNDS):
        if solver.cost > budget:
            return Enforced(model.scaled(0), np.inf, None, solver.margin)
        curve = curve.redrawn(solver.changed()) if solver.cost else curve
        peaks = curve.summits(1 - _SETTLED * solver.margin)
        if not len(peaks):
            curve = curve.bounded(1, 1 - _PROVED * solver.margin)
            if curve.gain.max() <= 1 - _PROVED * solver.margin:
                return Enforced(curve.model, solver.cost, solver.cuts(), solver.margin)
            peaks = curve.summits(1 - _SETTLED * solver.margin)
        damaged = np.sqrt(error**2 + solver.cost / (count * model.flat.shape[1]))
        widened = _margin(damaged * _WIDENING ** max(done - _PATIENT_ROUNDS, 0))
        solver.margin = max(solver.margin, widened)
        solver.solve(peaks if done < _FEW_ROUNDS else np.union1d(peaks, _flanks(curve)))
        curve = curve.including(peaks)
    # The last resort, which cannot fail: divide the model by a proved bound on its gain.
    bound = curve.topped(solver.margin).gain.max() * (1 + solver.margin)
    passive = curve.model.scaled(1 / max(bound, 1.0))
    change = span.factor @ (model.flat - passive.flat)
    return Enforced(passive, float(np.vdot(change, change)), solver.cuts(), solver.margin)


class _Solver:
    """Cuts while they are few, as they are exact; clipping once they crowd or fail."""

    def __init__(
        self, model: Expansion, span: Orthonormal, margin: float, known: Cuts | None
    ) -> None:
        self._model, self._span, self._symmetric = model, span, model.is_symmetric()
        self._cuts = None if known is None else known.moved_to(model, span)
        self._clipping: Clipping | None = None
        self._change: Floats = np.zeros_like(model.flat)
        self.margin, self.cost = margin, 0.0

    def solve(self, peaks: Floats) -> None:
        """Hold the gain down at these frequencies too."""
        change = None
        if self._clipping is None:
            cuts = self._cuts_at(peaks)
            cuts = cuts if self._cuts is None else self._cuts.joined(cuts)
            sites = np.unique(cuts.omega)
            if len(cuts.omega) < max(_MANY_CUTS, _CROWDED * len(sites)):
                change, self._cuts = cuts.least_change(self.margin, self._symmetric)
            if change is None:
                self._clipping, peaks = Clipping(self._model, self._span, self._change), sites
        if self._clipping is not None:
            change = self._clipping.least_change(peaks, self.margin)
        assert change is not None
        self._change = self._tidied(change).flat
        self.cost = float(np.vdot(self._change, self._change))

    def changed(self) -> Expansion:
        """The model after the change so far."""
        return self._tidied(self._model.flat - self._span.coefficients(self._change))

    def cuts(self) -> Cuts | None:
        """The constraints in force."""
        return self._cuts if self._clipping is None else self._cuts_at(self._clipping.omega, 4)

    def _cuts_at(self, omega: Floats, reach: float = 1) -> Cuts:
        return Cuts.at(omega, self._model, self._span, self._change, reach * self.margin)

    def _tidied(self, flat: Floats) -> Expansion:
        expansion = self._model.with_flat(flat)
        return expansion.symmetrised() if self._symmetric else expansion


def _margin(error: float) -> float:
    return min(max(_MARGIN_SHARE * error, _SMALLEST_MARGIN), WIDEST_MARGIN)


def _flanks(curve: GainCurve) -> Floats:
    """A few violating samples, spread over all of them."""
    above = curve.omega[curve.gain > 1]
    stride = len(above) // _MOST_FLANKS + 1
    return above[stride // 2 :: stride]
