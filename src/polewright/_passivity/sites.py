"""Frequencies at which the gain is held down, as both solvers see them."""

from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal

# Where the data barely constrains the model a wide margin is free, and saves rounds.
WIDEST_MARGIN = 0.1


class Sites(NamedTuple):
    """At each frequency, a change X in the orthonormal basis turns S into S - z X."""

    basis: Complexes  # z(w), as [site, basis row]
    values: Complexes  # S(jw) of the unchanged model

    @classmethod
    def at(cls, omega: Floats, model: Expansion, span: Orthonormal) -> Self:
        """For a model whose poles the span belongs to."""
        basis = fractions(model.poles, omega)
        whitened = as_complex(np.ascontiguousarray(span.whiten(as_real(basis)))).T
        return cls(whitened, (basis.T @ model.flat).reshape(-1, *model.coefficients.shape[1:]))

    def changed(self, change: Floats) -> Complexes:
        """The values after a change, which is given as [basis row, entry]."""
        return self.values - (self.basis @ change).reshape(self.values.shape)


def margins(basis: Complexes, margin: float) -> Floats:
    """The margin at each site. The norm of z(w) is how far the model moves there at a cost of 1."""
    return np.clip(margin * np.linalg.norm(basis, axis=1), margin, WIDEST_MARGIN)
