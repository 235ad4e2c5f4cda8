"""Products of Chebyshev polynomials on the cube from -1 to 1, and their Bernstein form.

Terms are listed as `numpy.ndindex` lists their degrees: the last parameter's changes fastest.
"""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray
from scipy.linalg import inv
from scipy.special import comb

from polewright._arrays import Floats

Degrees = tuple[int, ...]


def chebyshev_terms(points: Floats, degrees: Degrees) -> Floats:
    """The terms at `points[point, parameter]`, as [point, term]."""
    terms = np.ones((len(points), 1))
    for coordinate, degree in zip(points.T, degrees, strict=True):
        terms = (terms[:, :, None] * chebvander(coordinate, degree)[:, None]).reshape(
            len(terms), -1
        )
    return terms


def total_degrees(degrees: Degrees) -> Floats:
    """The sum of the degrees in each term."""
    return np.indices([degree + 1 for degree in degrees], float).sum(axis=0).ravel()


def lobatto(count: int) -> Floats:
    """Chebyshev's points from -1 to 1, both included; or the middle alone."""
    return np.sin(np.linspace(-np.pi, np.pi, count) / 2) if count > 1 else np.zeros(1)


def grid(counts: Degrees) -> Floats:
    """So many of those points along each axis, as [point, parameter]."""
    axes = np.meshgrid(*map(lobatto, counts), indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, len(counts))


def grid_counts(degrees: Degrees, per_degree: int, most: int) -> Degrees:
    """Points along each axis: so many per degree, but about `most` in all at the most."""
    wanted = np.array(degrees) * per_degree + 1.0
    shrink = min((most / wanted.prod()) ** (1 / len(degrees)), 1)
    return tuple(max(int(count * shrink), 2) for count in wanted)


@cache
def to_bernstein(degree: int) -> Floats:
    """From a polynomial's values at `lobatto(degree + 1)` to its Bernstein coefficients.

    Over the whole interval, the polynomial is a convex mix of those.
    """
    share, power = (lobatto(degree + 1)[:, None] + 1) / 2, np.arange(degree + 1)
    values: Floats = comb(degree, power) * share**power * (1 - share) ** (degree - power)
    return inv(values)


def control_terms(degrees: Degrees, raised: Degrees) -> Floats:
    """The terms' Bernstein coefficients at higher degrees, as [coefficient, term]."""
    pairs = zip(degrees, raised, strict=True)
    return along_axes(
        [to_bernstein(high) @ chebvander(lobatto(high + 1), low) for low, high in pairs]
    )


def from_grid(degrees: Degrees) -> Floats:
    """From a polynomial's values on the grid that just holds it, to its coefficients."""
    return along_axes([inv(chebvander(lobatto(degree + 1), degree)) for degree in degrees])


def along_axes(matrices: list[NDArray[np.floating]]) -> Floats:
    """The matrix that applies each of these along its own axis."""
    return (
        np.kron(matrices[0], along_axes(matrices[1:])).astype(float)
        if matrices
        else np.ones((1, 1))
    )
