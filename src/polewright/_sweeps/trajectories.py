"""`trajectories`: fit each member, and interpolate its poles and zeros (Vandersteen and others).

Each section's coefficients, and each entry's gain, are polynomials of up to the third degree in
every parameter. A denominator's go by their logarithms, so its sections are stable everywhere.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, Indices, as_real
from polewright._bases.chebyshev import Degrees, chebyshev_terms, from_grid, grid
from polewright._bases.expansion import Expansion
from polewright._bases.family import Family, frequencies_around
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal
from polewright._sweeps.choice import Choice
from polewright._sweeps.sections import product, sections_along, zeros_of

HIGHEST_DEGREE = 3
# A product of sections has a higher degree than they have. It is expanded up to this one, or up
# to so many terms, and then cut back while that moves the response by under a share of its error.
_EXPANDED_DEGREE, _MOST_TERMS, _CUT_SHARE = 10, 220, 0.1
_LEAST_ERROR, _RIDGE = 1e-5, 1e-26


class Tracks(NamedTuple):
    """The numbers that are interpolated, for each member or point."""

    logarithms: Floats  # of the denominator's sections, as [point, section, power]
    sections: Floats  # [point, entry, section, power]
    gains: Floats  # [point, entry]

    def parts(self, omega: Floats, order: int) -> tuple[Complexes, Complexes]:
        """N as [point, entry, frequency], and D as [point, frequency]."""
        below = np.exp(self.logarithms)
        below[:, order // 2 :, 2] = 0  # an odd order ends with a first-order section
        return self.gains[..., None] * product(self.sections, omega), product(below, omega)


@dataclass(frozen=True)
class Trajectories:
    """Models of one order for all members, in matched sections."""

    models: list[Expansion]
    tracks: Tracks
    central: int

    @classmethod
    def of(cls, models: list[Expansion], points: Floats, omega: Floats, central: int) -> Self:
        """For the members' points in the cube, and frequencies that stand for the band."""
        below = sections_along([model.poles for model in models], points, omega)
        sections = np.stack(
            [
                sections_along([zeros_of(m.poles, m.flat[:, entry]) for m in models], points, omega)
                for entry in range(models[0].flat.shape[1])
            ],
            axis=1,
        )
        shapes = product(sections, omega) / product(below, omega)[:, None]
        values = np.array([model.at(omega).reshape(len(omega), -1).T for model in models])
        gains = (shapes.conj() * values).real.sum(axis=2) / (np.abs(shapes) ** 2).sum(axis=2)
        return cls(models, Tracks(np.log(np.where(below > 0, below, 1)), sections, gains), central)

    def interpolated(self, choice: Choice, known: Floats, rows: Indices, wanted: Floats) -> Tracks:
        """At the wanted points, from the members in these rows, whose points are known."""
        terms = np.vstack([chebyshev_terms(known[rows], choice.degrees), np.diag(choice.charges())])
        weights = chebyshev_terms(wanted, choice.degrees) @ np.linalg.pinv(terms)[:, : len(rows)]
        return Tracks(*(np.tensordot(weights, part[rows], 1) for part in self.tracks))

    def family(self, choice: Choice, known: Floats, error: float) -> Family:
        """The interpolant in the form that `psk` has, so that all later stages serve both."""
        poles, coefficients = self.models[self.central]
        count = min(_EXPANDED_DEGREE + 1, int(_MOST_TERMS ** (1 / known.shape[1])))
        points, degrees = grid((count,) * known.shape[1]), (count - 1,) * known.shape[1]
        tracks = self.interpolated(choice, known, np.arange(len(known)), points)
        omega = frequencies_around(poles)
        above, below = tracks.parts(omega, choice.order)
        common = Tracks(*(part[[self.central]] for part in self.tracks)).parts(omega, choice.order)[
            1
        ]
        values = np.concatenate([above, below[:, None]], axis=1) / common
        span = Orthonormal(as_real(fractions(poles, omega)), _RIDGE)
        solved = span.solve(as_real(np.ascontiguousarray(values).reshape(-1, len(omega))))
        terms = from_grid(degrees)
        parts = np.einsum("tp,kpe->tke", terms, solved.reshape(len(solved), len(points), -1))
        numerator = parts[..., :-1].reshape(len(parts), *coefficients.shape)
        whole = Family(poles, degrees, numerator, parts[..., -1])
        return _cut_back(whole, omega, _CUT_SHARE * max(error, _LEAST_ERROR))


def _cut_back(whole: Family, omega: Floats, allowance: float) -> Family:
    points = grid((5,) * len(whole.degrees))
    exact, best = np.array([whole.at(point, omega) for point in points]), whole
    for axis in range(len(whole.degrees)):
        while best.degrees[axis] > 1:
            lower = _truncated(best, tuple(d - (k == axis) for k, d in enumerate(best.degrees)))
            change = np.array([lower.at(point, omega) for point in points]) - exact
            if not np.sqrt(np.mean(np.abs(change) ** 2)) < allowance:
                break
            best = lower
    return best


def _truncated(family: Family, degrees: Degrees) -> Family:
    terms = np.arange(len(family.denominator)).reshape([degree + 1 for degree in family.degrees])
    kept = terms[tuple(slice(degree + 1) for degree in degrees)].ravel()
    return Family(family.poles, degrees, family.numerator[kept], family.denominator[kept])
