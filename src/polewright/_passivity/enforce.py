"""Passivity enforcement by cutting planes, with the poles held fixed."""

from typing import NamedTuple

import numpy as np

from polewright._arrays import Floats
from polewright._bases.expansion import Expansion
from polewright._bases.orthonormal import Orthonormal
from polewright._passivity.cuts import WIDEST_MARGIN, Cuts
from polewright._passivity.gain import GainCurve

# Cuts aim at 1 - margin. A peak is left alone under the first share of the margin, and a
# sample passes the proof under the second; the gaps let both loops end.
_SETTLED, _PROVED = 1 / 4, 1 / 8
# The margin is this share of the rms error, so that it adds well under 1% to it.
_MARGIN_SHARE = 0.1
# The proof's work grows as 1 / sqrt(margin), and rounding sets in not far below this.
_SMALLEST_MARGIN = 1e-9
_MOST_ROUNDS = 80
# A broad violation escapes sideways from a cut at its peak, so later rounds cut its flanks too.
_FEW_ROUNDS, _MOST_FLANKS = 2, 8
# Where many singular values crowd 1, the rounds close in slowly; a growing margin meets them.
_PATIENT_ROUNDS, _WIDENING = 8, 1.08


class Enforced(NamedTuple):
    """A model that is proved passive."""

    model: Expansion
    cost: float  # the squared norm of the change
    cuts: Cuts | None  # a head start for a similar model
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
    Once the cost is sure to exceed the budget, the result is the zero model at infinite cost.
    """
    symmetric = model.is_symmetric()
    curve, margin = GainCurve.of(model), _margin(error)
    cuts = None if known is None else known.moved_to(model, span)
    cost = 0.0
    for done in range(_MOST_ROUNDS):
        if cuts is not None:
            try:
                change, cuts = cuts.least_change(margin, symmetric)
            except RuntimeError:
                break
            changed = Expansion(model.poles, change.reshape(model.coefficients.shape))
            change = (changed.symmetrised() if symmetric else changed).flat
            cost = float(np.vdot(change, change))
            if cost > budget:
                return Enforced(model.scaled(0), np.inf, None, margin)
            changed = model.with_flat(model.flat - span.coefficients(change))
            curve = curve.redrawn(changed.symmetrised() if symmetric else changed)
        peaks = curve.summits(1 - _SETTLED * margin)
        if not len(peaks):
            curve = curve.bounded(1, 1 - _PROVED * margin)
            if curve.gain.max() <= 1 - _PROVED * margin:
                return Enforced(curve.model, cost, cuts, margin)
            peaks = curve.summits(1 - _SETTLED * margin)
        damaged = np.sqrt(error**2 + cost / (count * model.flat.shape[1]))
        margin = max(margin, _margin(damaged * _WIDENING ** max(done - _PATIENT_ROUNDS, 0)))
        if done >= _FEW_ROUNDS:
            peaks = np.union1d(peaks, _flanks(curve))
        fresh = Cuts.at(peaks, curve.model, model, span, margin)
        cuts = fresh if cuts is None else cuts.joined(fresh)
        curve = curve.including(peaks)
    # The last resort, which cannot fail: divide the model by a proved bound on its gain.
    passive = curve.model.scaled(1 / max(curve.topped(margin).gain.max() * (1 + margin), 1.0))
    change = span.factor @ (model.flat - passive.flat)
    return Enforced(passive, float(np.vdot(change, change)), cuts, margin)


def _margin(error: float) -> float:
    return min(max(_MARGIN_SHARE * error, _SMALLEST_MARGIN), WIDEST_MARGIN)


def _flanks(curve: GainCurve) -> Floats:
    """A few violating samples, spread over all of them."""
    above = curve.omega[curve.gain > 1]
    stride = len(above) // _MOST_FLANKS + 1
    return above[stride // 2 :: stride]
