"""Passivity enforcement by cutting planes, with the poles held fixed."""

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal
from polewright._passivity.cuts import Cuts
from polewright._passivity.gain import GainCurve

# Cuts aim at 1 - margin. A peak is left alone under the first share of the margin, and a
# sample passes the proof under the second; the gaps let both loops end.
_SETTLED, _PROVED = 1 / 4, 1 / 8
# The proof's work grows as 1 / sqrt(margin), and rounding sets in not far below this.
_SMALLEST_MARGIN = 1e-9
# Where the data barely constrains the model a wide margin is free, and saves rounds.
_WIDEST_MARGIN = 0.02
_MOST_ROUNDS = 80
# The dual problem grows as the cube of the cuts, so a round takes only the deepest.
_MOST_NEW_CUTS = 400


def enforce(model: Expansion, span: Orthonormal, margin: float) -> Expansion:
    """A model that is proved passive, and nearest to the given one in the norm of `span`.

    A symmetric model stays symmetric.
    """
    margin = min(max(margin, _SMALLEST_MARGIN), _WIDEST_MARGIN)
    symmetric = np.array_equal(model.coefficients, model.coefficients.swapaxes(1, 2))
    curve, cuts = GainCurve.of(model), None
    for _ in range(_MOST_ROUNDS):
        peaks = curve.summits(1 - _SETTLED * margin)
        if not len(peaks):
            curve = curve.bounded(1, 1 - _PROVED * margin)
            if curve.gain.max() <= 1 - _PROVED * margin:
                return curve.model
            peaks = curve.summits(1 - _SETTLED * margin)
        fresh = _cuts_at(peaks, curve.model, model, span, margin)
        cuts = fresh if cuts is None else cuts.joined(fresh)
        if len(cuts.excess):
            try:
                change, cuts = cuts.least_change(symmetric)
            except RuntimeError:
                break
            change = span.coefficients(change).reshape(model.coefficients.shape)
            if symmetric:
                change = (change + change.swapaxes(1, 2)) / 2
            curve = curve.redrawn(Expansion(model.poles, model.coefficients - change))
        curve = curve.including(peaks)
    return _scaled_down(curve, margin)


def _cuts_at(
    omega: Floats, current: Expansion, start: Expansion, span: Orthonormal, margin: float
) -> Cuts:
    """A cut for each singular value of the current model that is too close to 1."""
    basis = fractions(start.poles, omega)
    left, gains, right = np.linalg.svd(_values(basis, current))
    whitened = as_complex(np.ascontiguousarray(span.whiten(as_real(basis)))).T
    # The norm of z(w) is how far the model moves at w for a given cost.
    margins = np.clip(margin * np.linalg.norm(whitened, axis=1), margin, _WIDEST_MARGIN)
    peak, pair = np.nonzero(gains > 1 - margins[:, None] / 2)
    deepest = np.argsort(-gains[peak, pair], kind="stable")[:_MOST_NEW_CUTS]
    peak, pair = peak[deepest], pair[deepest]
    u, v = left[peak, :, pair].conj(), right[peak, pair].conj()
    reached = np.einsum("ki,kij,kj->k", u, _values(basis, start)[peak], v).real
    return Cuts(whitened[peak], u, v, reached - 1 + margins[peak])


def _values(basis: Complexes, model: Expansion) -> Complexes:
    flat = model.coefficients.reshape(len(basis), -1)
    return (basis.T @ flat).reshape(-1, *model.coefficients.shape[1:])


def _scaled_down(curve: GainCurve, margin: float) -> Expansion:
    """The last resort, which cannot fail: divide the model by a proved bound on its gain."""
    bound = max(curve.topped(margin).gain.max() * (1 + margin), 1.0)
    return Expansion(curve.model.poles, curve.model.coefficients / bound)
