"""Polynomials as products of first- and second-order sections that follow their roots.

Where two real roots meet and become a pair, the roots have a kink, but the coefficients of their
section are smooth (Vandersteen and others, section 3). A section is a s^2 + b s + c up to a factor,
so a root may also pass through infinity.
"""

import numpy as np
from scipy.linalg import eigvals
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from polewright._arrays import Complexes, Floats
from polewright._bases.fractions import realisation

# A root beyond this is at infinity, for frequencies up to 1.
_FAR = 1e12


def zeros_of(poles: Complexes, coefficients: Floats) -> Complexes:
    """As many zeros as poles, for one sum of partial fractions; real ones and upper members."""
    matrix, feed = realisation(poles)
    size = np.abs(coefficients).max() or 1.0
    system = np.block([[matrix, feed[:, None]], [coefficients[None] / size]])
    above, below = eigvals(
        system, np.diag(np.append(np.ones(len(feed)), 0)), homogeneous_eigvals=True
    )
    finite = np.abs(above) < _FAR * np.abs(below)
    zeros = above[finite] / below[finite]
    zeros = np.append(zeros, np.full(max(len(feed) - len(zeros), 0), _FAR))
    return zeros[zeros.imag >= 0]


def neighbours(points: Floats, first: int) -> list[tuple[int, int]]:
    """Every other member with the one that it is reached from, along the shortest tree."""
    tree = minimum_spanning_tree(np.linalg.norm(points[:, None] - points, axis=2) + 1e-6)
    order, parents = breadth_first_order(tree, first, directed=False)
    return [(int(member), int(parents[member])) for member in order[1:]]


def sections_along(roots: list[Complexes], points: Floats, omega: Floats) -> Floats:
    """The coefficients of 1, s and s^2 in each member's sections, as [member, section, power].

    Roots are matched to their nearest neighbours. That starts at a member with the most pairs, as
    it shows which real roots belong together. Each section's terms have an rms of 1 over `omega`.
    """
    pairs = np.array([np.count_nonzero(own.imag) for own in roots])
    first = int(np.lexsort((np.linalg.norm(points, axis=1), -pairs))[0])
    upper, real = roots[first][roots[first].imag > 0], roots[first][roots[first].imag == 0]
    start = np.concatenate(
        [np.stack([upper, upper.conj()], axis=1).ravel(), real[np.argsort(abs(real))]]
    )
    slots, sections = {first: start}, {first: _coefficients(start, omega)}
    powers = (1j * omega) ** np.arange(3)[:, None]
    for member, parent in neighbours(points, first):
        slots[member] = _matched(roots[member], slots[parent], omega)
        own = _coefficients(slots[member], omega)
        alike = ((own @ powers).conj() * (sections[parent] @ powers)).real.sum(axis=1)
        sections[member] = own * np.where(alike < 0, -1, 1)[:, None]
    return np.array([sections[member] for member in range(len(roots))])


def product(sections: Floats, omega: Floats) -> Complexes:
    """The values of [..., section, power], as [..., frequency]."""
    return (sections @ (1j * omega) ** np.arange(3)[:, None]).prod(axis=-2)


def _matched(roots: Complexes, slots: Complexes, omega: Floats) -> Complexes:
    """The roots in the slots of their neighbours. Slots go by twos, and an odd one is last."""
    upper, real = roots[roots.imag > 0], roots[roots.imag == 0]
    twos = slots[: len(slots) // 2 * 2].reshape(-1, 2)
    costs = _distance(upper[:, None], twos[:, 0], omega) + _distance(
        upper[:, None].conj(), twos[:, 1], omega
    )
    pair, section = linear_sum_assignment(costs)
    matched, free = np.empty_like(slots), np.ones(len(slots), bool)
    matched[2 * section], matched[2 * section + 1] = upper[pair], upper[pair].conj()
    free[2 * section] = free[2 * section + 1] = False
    root, slot = linear_sum_assignment(_distance(real[:, None], slots[free], omega))
    matched[np.flatnonzero(free)[slot]] = real[root]
    return matched


def _distance(first: Complexes, second: Complexes, omega: Floats) -> Floats:
    """Relative within the band; roots far above or below it are all alike."""
    low, sizes = omega[omega > 0].min(initial=1), (np.abs(first), np.abs(second))
    return np.abs(first - second) / (
        sizes[0] + sizes[1] + low + sizes[0] * sizes[1] / omega.max(initial=low)
    )


def _coefficients(slots: Complexes, omega: Floats) -> Floats:
    twos, single = slots[: len(slots) // 2 * 2].reshape(-1, 2), slots[len(slots) // 2 * 2 :]
    rows = [(a * b, -a - b, 1) for a, b in twos] + [(-root, 1, 0) for root in single]
    sections = np.array(rows, complex).real.reshape(-1, 3)
    # The section's own rms would dip as its resonance crosses the band, which no cubic follows.
    moments = (omega ** (2 * np.arange(3)[:, None])).mean(axis=1)
    return sections / np.sqrt(sections**2 @ moments)[:, None]
