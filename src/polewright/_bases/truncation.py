"""Cutting residues down to a low rank, where the other poles can make up for it."""

import heapq
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats, Indices
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import rows_of
from polewright._bases.modes import most_useful_rank
from polewright._bases.orthonormal import Orthonormal

# Cutting a residue's work in a simulator from all to none is worth this many even shares of the
# budget. Its work is about in proportion to its rank, up to the most that is useful.
_SHARES = 2.0


class Truncated(NamedTuple):
    """A model, and the rank of each residue that was cut; 0 for the others."""

    model: Expansion
    ranks: Indices


def truncated(model: Expansion, span: Orthonormal, budget: float) -> Truncated:
    """Cut the cheapest residue and refit the uncut ones, until the change has used the budget.

    The change is measured in the span's squared norm. With W W' the inverse Gram matrix, moving
    basis row i by e costs |e|^2 / |W_i|^2, and holding it there projects W off its row W_i.
    """
    cutter, ranks = _Cutter(model, span, budget), np.zeros(len(model.poles), np.intp)
    queue = sorted((cutter.offer(pole)[0], pole) for pole in range(len(ranks)))
    while queue and queue[0][0] <= budget:
        stale, pole = heapq.heappop(queue)
        cost, rank = cutter.offer(pole)
        if cost > stale and queue and cost > queue[0][0]:
            heapq.heappush(queue, (cost, pole))
        elif cost <= budget:
            budget -= cutter.cut(pole, rank)
            ranks[pole] = rank
    return Truncated(model.with_flat(cutter.flat), ranks)


class _Cutter:
    def __init__(self, model: Expansion, span: Orthonormal, budget: float) -> None:
        self.flat = model.flat.copy()
        self._shape, self._symmetric = model.coefficients.shape[1:], model.is_symmetric()
        self._root = span.coefficients(np.eye(len(self.flat)))
        self._poles, self._share = model.poles, _SHARES * budget / len(self.flat)

    def offer(self, pole: int) -> tuple[float, int]:
        """About what the pole's best rank costs per row, or infinity; and that rank."""
        rows, most = rows_of(self._poles, pole), most_useful_rank(self._shape)
        stiffness = np.mean(1 / np.linalg.svd(self._root[rows], compute_uv=False) ** 2)
        powers = np.linalg.svd(self._residue(rows), compute_uv=False) ** 2
        costs = stiffness * np.cumsum(powers[::-1])[::-1][1 : most + 1] / len(rows)
        prices = costs + self._share * np.arange(1, most + 1) / (most + 1)
        best = int(np.argmin(prices))
        return float(costs[best]) if prices[best] < self._share else np.inf, best + 1

    def cut(self, pole: int, rank: int) -> float:
        """Hold the residue at that rank from now on. Returns the cost."""
        rows, cost = rows_of(self._poles, pole), 0.0
        residue = self._residue(rows)
        left = np.linalg.svd(residue, full_matrices=False)[0][:, :rank]
        kept = left.conj().T @ residue
        if self._symmetric:
            low = left @ (kept @ left.conj()) @ left.T
            low = (low + low.T) / 2
        else:
            low = left @ kept
        for row, part in zip(rows, (low.real, low.imag), strict=False):
            along, miss = self._root @ self._root[row], part.ravel() - self.flat[row]
            cost += float(miss @ miss / along[row])
            self.flat += np.outer(along / along[row], miss)
            self._root -= np.outer(along / along[row], self._root[row])
            self.flat[row], self._root[row] = part.ravel(), 0
        return cost

    def _residue(self, rows: list[int]) -> Floats | Complexes:
        return (np.array([1, 1j] if rows[1:] else [1.0]) @ self.flat[rows]).reshape(self._shape)
