"""`psk`: the parametric Sanathanan-Koerner iteration (Triverio, Grivet-Talocia and Nakhla, 2008).

Each iteration minimises equation 9, with the relaxed normalisation of equation 10: the mean of the
real part of D over the previous D is 1. A member's equations are its Chebyshev terms times one
small block, so the normal matrices are sums of Kronecker products, and no tall matrix is formed.

N and D can share any factor that varies with the parameters. The members do not decide it, and a
fit that leaves it open goes wild between them; so both are charged for their higher terms.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, cholesky

from polewright._arrays import Complexes, Flags, Floats, Indices, as_complex, as_real
from polewright._bases.chebyshev import chebyshev_terms, total_degrees
from polewright._bases.family import Family
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal
from polewright._methods.iteration import has_stalled
from polewright._passivity.gain import pole_aware_grid
from polewright._sweeps.bonds import Bond
from polewright._sweeps.choice import Choice
from polewright._sweeps.members import Members

# The denominator is found from this many mixtures of the responses, if there are more.
_MIXTURES = 5
# Guards follow the error, within these limits.
_LOWEST_LEVEL, _HIGHEST_LEVEL = 3e-4, 3e-2
# Rounding in a normal matrix, as a share of its diagonal.
_ROUNDING = 1e-13
# The iteration has settled once the error changes by under this share.
_PATIENCE, _SETTLED = 3, 0.02


class Fit(NamedTuple):
    """Coefficients on the orthonormal basis, and the rms error that they leave."""

    numerators: Floats  # [response, term, basis row]
    denominator: Floats  # [term, basis row]
    error: float


@dataclass(frozen=True)
class Psk:
    """The iteration for some members and one choice of settings."""

    members: Members
    choice: Choice
    poles: Complexes
    span: Orthonormal
    basis: Complexes  # [member, basis row, sample]
    terms: Floats  # [member, term]
    used: Flags  # which of the degrees' terms those are
    bond: Bond
    caution: float = 1.0  # multiplies the guards

    @classmethod
    def of(cls, members: Members, points: Floats, choice: Choice, poles: Complexes) -> Self:
        """With a basis on these poles, made orthonormal over the members."""
        raw = fractions(poles, members.omega.ravel())
        weights = (members.inside + _LOWEST_LEVEL * members.guards).ravel() / np.sqrt(len(members))
        span = Orthonormal(as_real(raw * weights), _ROUNDING)
        basis = _by_member(span, raw, len(members))
        # Products of many high degrees would be charged out of the fit anyway.
        degrees = choice.degrees
        used = total_degrees(degrees) < max(degrees) + len(degrees)
        bond = Bond.of(
            choice.bond, degrees, _whitened(span, fractions(poles, pole_aware_grid(poles)))
        )
        terms = chebyshev_terms(choice.scaled(points), degrees)[:, used]
        bond = bond._replace(terms=bond.terms[:, used])
        return cls(members, choice, poles, span, basis, terms, used, bond)

    def on(self, members: Members, caution: float) -> Self:
        """The same at other samples of the members, with guards so many times the usual."""
        basis = _by_member(self.span, fractions(self.poles, members.omega.ravel()), len(members))
        return replace(self, members=members, basis=basis, caution=caution)

    def taken(self, rows: Indices) -> Self:
        """The same for some of the members."""
        members = self.members.taken(rows)
        return replace(self, members=members, basis=self.basis[rows], terms=self.terms[rows])

    @property
    def one(self) -> Floats:
        """The denominator 1."""
        return np.outer(np.eye(self.terms.shape[1])[0], self.span.factor[:, -1])

    def run(self, iterations: int, start: Fit | None = None) -> Fit:
        """The best iterate. A start only gives the first weights, and is not itself a candidate."""
        denominator, level = (
            (self.one, np.inf) if start is None else (start.denominator, start.error)
        )
        best, errors = None, []
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            for done in range(iterations + 1):
                latest, equations = self.numerators(denominator, level)
                if not np.isfinite(latest.error):
                    break
                if done or start is None:
                    best = latest if best is None or latest.error < best.error else best
                errors.append(latest.error)
                settled = done and abs(latest.error - level) < _SETTLED * level
                if done == iterations or settled or has_stalled(errors, _PATIENCE):
                    break
                denominator, level = self._next_denominator(equations, denominator), latest.error
        return best or self.numerators(self.one, level)[0]

    def numerators(self, denominator: Floats, level: float) -> tuple[Fit, "Equations"]:
        """The best ones for this denominator, with guards for an error at this level."""
        members = self.members
        level = self.caution * min(max(level, _LOWEST_LEVEL), _HIGHEST_LEVEL)
        weights = members.inside + level * members.guards
        rows = self.basis * (weights / self._values(denominator[None])[:, 0])[:, None]
        factor = _factor(self._gram(rows, rows) + np.diag(self._penalty))
        pulls = as_real(members.responses * weights[:, None]) @ as_real(rows).swapaxes(1, 2)
        pulls = np.einsum("lt,lrk->tkr", self.terms, pulls).reshape(len(factor), -1)
        solved = blas.dtrsm(1.0, factor, blas.dtrsm(1.0, factor, pulls, trans_a=True))
        fit = Fit(solved.T.reshape(-1, *denominator.shape), denominator, 0.0)
        error = float(np.sqrt(np.mean(self.errors(fit) ** 2)))
        return fit._replace(error=error), Equations(rows, factor)

    def errors(self, fit: Fit) -> Floats:
        """Each member's rms error."""
        values = self._values(np.concatenate([fit.numerators, fit.denominator[None]]))
        return self.members.errors(values[:, :-1] / values[:, -1:])

    def family(self, fit: Fit) -> Family:
        """The fit in plain partial fractions, for every entry of the matrix."""
        parts = np.concatenate([fit.numerators, fit.denominator[None]])
        plain = np.zeros((len(parts), len(self.used), parts.shape[2]))
        flat = self.span.coefficients(parts.reshape(-1, parts.shape[2]).T)
        plain[:, self.used] = flat.T.reshape(parts.shape)
        numerator = np.einsum("rtk,rij->tkij", plain[:-1], self.members.mixing)
        return Family(self.poles, self.choice.degrees, numerator, plain[-1])

    def normal_matrix(self, equations: "Equations") -> Floats:
        """That of the denominator, once the numerators are eliminated."""
        responses, (rows, factor) = self.members.responses, equations
        if responses.shape[1] > _MIXTURES:
            mixing = np.random.default_rng(0).standard_normal((_MIXTURES, responses.shape[1]))
            responses = mixing @ responses / np.sqrt(_MIXTURES)
        whole = rows * np.linalg.norm(responses, axis=1)[:, None]
        normal = self._gram(whole, whole)
        normal += np.diag(self._penalty + _ROUNDING * normal.diagonal().max())
        for response in responses.swapaxes(0, 1):
            inside = blas.dtrsm(
                1.0, factor, self._gram(rows, rows * response[:, None]), trans_a=True
            )
            normal -= inside.T @ inside
        return normal

    def normalisation(self, equations: "Equations") -> Floats:
        """The row whose product with the next denominator is to be 1."""
        inside = self.members.inside[:, :, None]
        return (self.terms.T @ (equations.rows.real @ inside)[:, :, 0]).ravel() / len(inside)

    def _next_denominator(self, equations: "Equations", previous: Floats) -> Floats:
        mean, count = self.normalisation(equations), len(self.members)
        factor = _factor(self.normal_matrix(equations) + count * np.outer(mean, mean))
        pull = count * mean + self._penalty * self.one.ravel()
        denominator = self.bond.nearest(factor, blas.dtrsv(factor, pull, trans=1), previous)
        return denominator / np.sqrt(np.mean(np.sum((self.terms @ denominator) ** 2, axis=1)))

    @property
    def _penalty(self) -> Floats:
        charges = self.choice.charges()[self.used]
        return np.repeat(len(self.terms) * charges**2, self.basis.shape[1])

    def _values(self, functions: Floats) -> Complexes:
        """[function, term, basis row] at the samples, as [member, function, sample]."""
        return as_complex(np.tensordot(self.terms, functions, (1, 1)) @ as_real(self.basis))

    def _gram(self, left: Complexes, right: Complexes) -> Floats:
        """Of two sets of rows per member, each row times each term."""
        blocks = as_real(left) @ as_real(right).swapaxes(1, 2)
        (count, terms), size = self.terms.shape, blocks.shape[1]
        products = (self.terms[:, :, None] * self.terms[:, None, :]).reshape(count, -1)
        gram = (products.T @ blocks.reshape(count, -1)).reshape(terms, terms, size, size)
        return gram.swapaxes(1, 2).reshape(terms * size, -1)


class Equations(NamedTuple):
    """The weighted basis over a denominator, and the triangle of its normal matrix."""

    rows: Complexes
    factor: Floats


def _whitened(span: Orthonormal, rows: Complexes) -> Complexes:
    return as_complex(np.ascontiguousarray(span.whiten(as_real(rows))))


def _by_member(span: Orthonormal, rows: Complexes, count: int) -> Complexes:
    return np.ascontiguousarray(_whitened(span, rows).reshape(len(rows), count, -1).swapaxes(0, 1))


def _factor(normal: Floats) -> Floats:
    return cholesky(normal + np.diag(_ROUNDING * normal.diagonal()), check_finite=False)
