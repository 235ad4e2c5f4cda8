"""Linear constraints that every passive model obeys, and the least change that meets them.

For unit vectors u and v, Re(u* S(jw) v) is at most the gain at w. In an orthonormal basis z(w),
a cut on the change X is Re sum_i z_i(w) u* X_i v >= excess. The least |X| comes from the dual, a
non-negative least squares whose size is the number of cuts, whatever the number of ports.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from polewright._arrays import Complexes, Floats, Indices
from polewright._bases.expansion import Expansion
from polewright._bases.orthonormal import Orthonormal
from polewright._passivity.sites import Margin, Sites

# Cuts from successive rounds are nearly parallel; this keeps their Gram matrix definite.
_SOFTNESS = 1e-11
# The dual problem grows as the cube of the cuts, so a round takes only the deepest.
_MOST_NEW = 400
# A cut that bears no force often does again a round later, so it is kept while there is room.
_IDLE_ROUNDS, _ROOM = 8, 250


class Cuts(NamedTuple):
    """One row per cut."""

    omega: Floats
    left: Complexes  # conj(u)
    right: Complexes  # v
    basis: Complexes  # z(w)
    reached: Floats  # Re(u* S v) for the unchanged model
    idle: Indices  # rounds since it last bore a force

    @classmethod
    def at(
        cls, omega: Floats, model: Expansion, span: Orthonormal, change: Floats, margin: Margin
    ) -> Self:
        """A cut for each singular value of the changed model that is too close to 1."""
        return cls.of(omega, Sites.at(omega, model, span), change, margin)

    @classmethod
    def of(cls, omega: Floats, sites: Sites, change: Floats, margin: Margin) -> Self:
        """The same, for a model that is known by its sites."""
        left, gains, right = np.linalg.svd(sites.changed(change))
        site, pair = np.nonzero(gains > 1 - margin.at(sites.basis)[:, None] / 2)
        deepest = np.argsort(-gains[site, pair], kind="stable")[:_MOST_NEW]
        site, pair = site[deepest], pair[deepest]
        u, v = left[site, :, pair].conj(), right[site, pair].conj()
        reached = _between(u, sites.values[site], v)
        return cls(omega[site], u, v, sites.basis[site], reached, np.zeros(len(site), np.intp))

    def moved_to(self, model: Expansion, span: Orthonormal) -> Self:
        """The same constraints, on a model with other poles."""
        basis, values = Sites.at(self.omega, model, span)
        return self._replace(basis=basis, reached=_between(self.left, values, self.right))

    def joined(self, other: Self) -> Self:
        """Both sets of cuts."""
        return type(self)(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def excess(self, margin: Margin) -> Floats:
        """How far the unchanged model is beyond each cut."""
        return self.reached - 1 + margin.at(self.basis)

    def directions(self) -> Complexes:
        """conj(u) v' as [cut, entry]."""
        outer = self.left[:, :, None] * self.right[:, None, :]
        return outer.reshape(len(outer), self.left.shape[1] ** 2)

    def gram(self, symmetric: bool) -> Floats:
        """Re a . Re b is the mean of Re(a . b) and Re(a . conj b), and each of those factors."""
        gram = np.zeros((len(self.omega),) * 2)
        plain = self.basis, self.left, self.right
        for basis, left, right in (plain, [part.conj() for part in plain]):
            ports = (self.left @ left.T) * (self.right @ right.T)
            if symmetric:
                ports = (ports + (self.left @ right.T) * (self.right @ left.T)) / 2
            gram += ((self.basis @ basis.T) * ports).real / 2
        return gram

    def least_change(self, margin: Margin, symmetric: bool) -> tuple[Floats | None, Self]:
        """The change to subtract, as [basis row, entry], and the cuts worth keeping."""
        force = forces(self.gram(symmetric), self.excess(margin))
        if force is None:
            return None, self
        change = ((self.basis.T * force) @ self.directions()).real
        return change, self.aged(force)

    def aged(self, force: Floats) -> Self:
        """The cuts worth keeping, after a round in which they bore these forces."""
        idle = np.where(force > 0, 0, self.idle + 1)
        keep = idle <= (_IDLE_ROUNDS if len(idle) < _ROOM else 0)
        parts: list[Any] = [part[keep] for part in self._replace(idle=idle)]
        return type(self)(*parts)


def forces(gram: Floats, excess: Floats) -> Floats | None:
    """The dual's solution, unless rounding defeats the solver."""
    if not len(excess):
        return excess
    scale = 1 / np.sqrt(gram.diagonal())
    gram = gram * scale * scale[:, None]
    gram.flat[:: len(gram) + 1] += _SOFTNESS
    factor, failed = lapack.dpotrf(gram)
    if failed:
        return None
    target = blas.dtrsv(factor, excess * scale, trans=1)
    try:
        return nnls(factor, target, maxiter=10 * len(gram))[0] * scale
    except RuntimeError:
        return None


def _between(left: Complexes, matrices: Complexes, right: Complexes) -> Floats:
    return np.einsum("ki,kij,kj->k", left, matrices, right).real
