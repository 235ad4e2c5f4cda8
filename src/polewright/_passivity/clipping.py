"""The least change that bounds the gain, for models with many singular values near 1.

Cuts take those one at a time, and then need hundreds per frequency. The alternating direction
method of multipliers takes them all at once: it clips the singular values at each site, fits the
clipped matrices, and carries what was clipped off into the next pass.
"""

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.expansion import Expansion
from polewright._bases.orthonormal import Orthonormal
from polewright._passivity.gain import theta
from polewright._passivity.sites import Margin, Sites

# A site's weight, over what the data's norm puts there.
_PENALTY = 30.0
# A site that a round's later passes leave this share of its gap gets a larger one.
_STALLED, _BOOST, _MOST_PENALTY = 0.8, 2.0, 1e8
_OVER_RELAXATION = 1.7
_PASSES = 12
# Over a phase d the gain rises above a site by about d^2, so a nearer peak needs no new site.
_NEAR = 0.3


class Clipping:
    """The solver's state, which each round starts from."""

    def __init__(self, model: Expansion, span: Orthonormal, change: Floats) -> None:
        self._model, self._span, self._change = model, span, change
        self.omega: Floats = np.empty(0)
        self._penalties: Floats = np.empty(0)
        self._forces: Complexes = np.empty((0, *model.coefficients.shape[1:]), complex)

    def least_change(self, peaks: Floats, margin: Margin) -> Floats:
        """Add sites at the peaks, and improve the change to subtract, as [basis row, entry]."""
        self._add(peaks, margin)
        if not len(self.omega):
            return self._change
        sites = Sites.at(self.omega, self._model, self._span)
        z, room = sites.basis, margin.at(sites.basis)
        # Sites that move together share one weight, or a cluster would hold the model still.
        overlap = np.abs(z @ z.conj().T) ** 2
        weights = self._penalties / (overlap / overlap.diagonal()).sum(axis=1)
        weighted = z.conj().T * weights
        fitter = np.linalg.solve(np.eye(len(weighted)) + (weighted @ z).real, weighted)
        state = sites.changed(self._change) + self._forces / weights[:, None, None]
        gaps = []
        for _ in range(_PASSES):
            clipped = _beyond(state, 1 - room)
            inside = state - clipped
            self._change = (fitter @ (sites.values - inside + clipped).reshape(len(z), -1)).real
            gap = sites.changed(self._change) - inside
            state += _OVER_RELAXATION * gap
            gaps.append(np.linalg.norm(gap, axis=(1, 2)))
        clipped = _beyond(state, 1 - room)
        stalled = gaps[-1] > np.maximum(room / 2, _STALLED * gaps[_PASSES // 3])
        penalties = np.minimum(self._penalties * np.where(stalled, _BOOST, 1), _MOST_PENALTY)
        active = clipped.any(axis=(1, 2))
        self.omega, self._penalties = self.omega[active], penalties[active]
        self._forces = (clipped * weights[:, None, None])[active]
        return self._change

    def _add(self, peaks: Floats, margin: Margin) -> None:
        poles = self._model.poles
        gaps = np.abs(theta(poles, peaks)[:, None] - theta(poles, self.omega))
        room = margin.at(Sites.at(peaks, self._model, self._span).basis)
        peaks = peaks[gaps.min(axis=1, initial=np.inf) > _NEAR * np.sqrt(room)]
        self.omega = np.concatenate([self.omega, peaks])
        self._penalties = np.pad(self._penalties, (0, len(peaks)), constant_values=_PENALTY)
        self._forces = np.pad(self._forces, [(0, len(peaks)), (0, 0), (0, 0)])


def _beyond(matrices: Complexes, radius: Floats) -> Complexes:
    """What is cut off each matrix when its singular values are clipped at its radius."""
    power, vectors = np.linalg.eigh(matrices.conj().swapaxes(1, 2) @ matrices)
    share = 1 - radius[:, None] / np.sqrt(np.maximum(power, radius[:, None] ** 2 / 2))
    return (matrices @ vectors * share.clip(0)[:, None, :]) @ vectors.conj().swapaxes(1, 2)
