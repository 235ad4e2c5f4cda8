"""Linear constraints that every passive model obeys, and the least change that meets them.

For unit vectors u and v, Re(u* S(jw) v) is at most the gain at w. In an orthonormal basis z(w),
a cut on the change X is Re sum_i z_i(w) u* X_i v >= excess. The least |X| comes from the dual, a
non-negative least squares whose size is the number of cuts, whatever the number of ports.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from polewright._arrays import Complexes, Flags, Floats

# Cuts from successive rounds are nearly parallel; this keeps their Gram matrix definite.
_SOFTNESS = 1e-11


class Cuts(NamedTuple):
    """One row per cut."""

    basis: Complexes  # z(w)
    left: Complexes  # conj(u)
    right: Complexes  # v
    excess: Floats  # how far the unchanged model is beyond the cut

    def joined(self, other: Self) -> Self:
        """Both sets of cuts."""
        return self._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def _kept(self, keep: Flags) -> Self:
        return self._make(part[keep] for part in self)

    def _gram(self, symmetric: bool) -> Floats:
        """Re a . Re b is the mean of Re(a . b) and Re(a . conj b), and each of those factors."""
        gram = np.zeros((len(self.excess),) * 2)
        plain = self.basis, self.left, self.right
        for basis, left, right in (plain, [part.conj() for part in plain]):
            ports = (self.left @ left.T) * (self.right @ right.T)
            if symmetric:
                ports = (ports + (self.left @ right.T) * (self.right @ left.T)) / 2
            gram += ((self.basis @ basis.T) * ports).real / 2
        return gram

    def least_change(self, symmetric: bool) -> tuple[Floats, Self]:
        """The change to subtract, as [basis row, entry], and the cuts that hold it.

        Raises `RuntimeError` if rounding defeats the solver.
        """
        gram = self._gram(symmetric)
        scale = 1 / np.sqrt(gram.diagonal())
        gram *= scale * scale[:, None]
        gram.flat[:: len(gram) + 1] += _SOFTNESS
        factor, failed = lapack.dpotrf(gram)
        if failed:
            raise RuntimeError("the cuts are dependent")
        target = blas.dtrsv(factor, self.excess * scale, trans=1)
        forces = nnls(factor, target, maxiter=30 * len(gram))[0] * scale
        active = self._kept(forces > 0)
        directions = active.left[:, :, None] * active.right[:, None, :]
        flat = directions.reshape(len(directions), self.left.shape[1] ** 2)
        return ((active.basis.T * forces[forces > 0]) @ flat).real, active
