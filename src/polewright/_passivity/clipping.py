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
from polewright._passivity.sites import Sites, margins

# A site's weight over what the data's norm puts there. From 3 to 20 the speed is about the same.
_PENALTY = 10.0
_OVER_RELAXATION = 1.7
_PASSES = 12
# Over a phase d the gain rises above a site by about d^2, so a nearer peak needs no new site.
_NEAR = 0.3


class Clipping:
    """The solver's state, which each round starts from."""

    def __init__(self, model: Expansion, span: Orthonormal, change: Floats) -> None:
        self._model, self._span, self._change = model, span, change
        self.omega: Floats = np.empty(0)
        self._clipped: Complexes = np.empty((0, *model.coefficients.shape[1:]), complex)

    def least_change(self, peaks: Floats, margin: float) -> Floats:
        """Add sites at the peaks, and improve the change to subtract, as [basis row, entry]."""
        self._add(peaks, margin)
        if not len(self.omega):
            return self._change
        sites = Sites.at(self.omega, self._model, self._span)
        z, radius = sites.basis, 1 - margins(sites.basis, margin)
        weighted = z.conj().T * (_PENALTY / np.linalg.norm(z, axis=1) ** 2)
        fitter = np.linalg.solve(np.eye(len(weighted)) + (weighted @ z).real, weighted)
        state = sites.changed(self._change) + self._clipped
        for _ in range(_PASSES):
            clipped = _beyond(state, radius)
            inside = state - clipped
            self._change = (fitter @ (sites.values - inside + clipped).reshape(len(z), -1)).real
            state += _OVER_RELAXATION * (sites.changed(self._change) - inside)
        clipped = _beyond(state, radius)
        active = clipped.any(axis=(1, 2))
        self.omega, self._clipped = self.omega[active], clipped[active]
        return self._change

    def _add(self, peaks: Floats, margin: float) -> None:
        poles = self._model.poles
        gaps = np.abs(theta(poles, peaks)[:, None] - theta(poles, self.omega))
        peaks = peaks[gaps.min(axis=1, initial=np.inf) > _NEAR * np.sqrt(margin)]
        self.omega = np.concatenate([self.omega, peaks])
        self._clipped = np.pad(self._clipped, [(0, len(peaks)), (0, 0), (0, 0)])


def _beyond(matrices: Complexes, radius: Floats) -> Complexes:
    """What is cut off each matrix when its singular values are clipped at its radius."""
    power, vectors = np.linalg.eigh(matrices.conj().swapaxes(1, 2) @ matrices)
    share = 1 - radius[:, None] / np.sqrt(np.maximum(power, radius[:, None] ** 2 / 2))
    return (matrices @ vectors * share.clip(0)[:, None, :]) @ vectors.conj().swapaxes(1, 2)
