"""Linear constraints that every passive model obeys, and the least change that meets them.

For unit vectors u and v, Re(u* S(jw) v) is at most the gain at w. In an orthonormal basis z(w),
a cut on the change X is Re sum_i z_i(w) u* X_i v >= excess. The least |X| comes from the dual, a
non-negative least squares whose size is the number of cuts, whatever the number of ports.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from polewright._arrays import Complexes, Floats, Indices, as_complex, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal

# Where the data barely constrains the model a wide margin is free, and saves rounds.
WIDEST_MARGIN = 0.1
# Cuts from successive rounds are nearly parallel; this keeps their Gram matrix definite.
_SOFTNESS = 1e-11
# The dual problem grows as the cube of the cuts, so a round takes only the deepest.
_MOST_NEW = 400
# A cut that bears no force often does again a round later, so it is kept while there is room.
_IDLE_ROUNDS, _ROOM = 3, 150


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
        cls, omega: Floats, current: Expansion, start: Expansion, span: Orthonormal, margin: float
    ) -> Self:
        """A cut for each singular value of the current model that is too close to 1."""
        basis = fractions(start.poles, omega)
        left, gains, right = np.linalg.svd(_values(basis, current))
        whitened = _whitened(basis, span)
        peak, pair = np.nonzero(gains > 1 - _margins(whitened, margin)[:, None] / 2)
        deepest = np.argsort(-gains[peak, pair], kind="stable")[:_MOST_NEW]
        peak, pair = peak[deepest], pair[deepest]
        u, v = left[peak, :, pair].conj(), right[peak, pair].conj()
        reached = _between(u, _values(basis, start)[peak], v)
        return cls(omega[peak], u, v, whitened[peak], reached, np.zeros(len(peak), np.intp))

    def moved_to(self, start: Expansion, span: Orthonormal) -> Self:
        """The same constraints, on a model with other poles."""
        basis = fractions(start.poles, self.omega)
        reached = _between(self.left, _values(basis, start), self.right)
        return self._replace(basis=_whitened(basis, span), reached=reached)

    def joined(self, other: Self) -> Self:
        """Both sets of cuts."""
        return type(self)(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def excess(self, margin: float) -> Floats:
        """How far the unchanged model is beyond each cut."""
        return self.reached - 1 + _margins(self.basis, margin)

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

    def least_change(self, margin: float, symmetric: bool) -> tuple[Floats, Self]:
        """The change to subtract, as [basis row, entry], and the cuts worth keeping."""
        force = forces(self.gram(symmetric), self.excess(margin))
        change = ((self.basis.T * force) @ self.directions()).real
        idle = np.where(force > 0, 0, self.idle + 1)
        keep = idle <= (_IDLE_ROUNDS if len(idle) < _ROOM else 0)
        parts: list[Any] = [part[keep] for part in self._replace(idle=idle)]
        return change, type(self)(*parts)


def forces(gram: Floats, excess: Floats) -> Floats:
    """The dual's solution. Raises `RuntimeError` if rounding defeats the solver."""
    if not len(excess):
        return excess
    scale = 1 / np.sqrt(gram.diagonal())
    gram = gram * scale * scale[:, None]
    gram.flat[:: len(gram) + 1] += _SOFTNESS
    factor, failed = lapack.dpotrf(gram)
    if failed:
        raise RuntimeError("the cuts are dependent")
    target = blas.dtrsv(factor, excess * scale, trans=1)
    return nnls(factor, target, maxiter=30 * len(gram))[0] * scale


def _margins(whitened: Complexes, margin: float) -> Floats:
    """The norm of z(w) is how far the model moves at w for a given cost."""
    return np.clip(margin * np.linalg.norm(whitened, axis=1), margin, WIDEST_MARGIN)


def _whitened(basis: Complexes, span: Orthonormal) -> Complexes:
    return as_complex(np.ascontiguousarray(span.whiten(as_real(basis)))).T


def _values(basis: Complexes, model: Expansion) -> Complexes:
    return (basis.T @ model.flat).reshape(-1, *model.coefficients.shape[1:])


def _between(left: Complexes, matrices: Complexes, right: Complexes) -> Floats:
    return np.einsum("ki,kij,kj->k", left, matrices, right).real
