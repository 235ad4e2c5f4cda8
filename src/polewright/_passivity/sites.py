"""Frequencies at which the gain is held down, as both solvers see them."""

from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal

# Where the data barely constrains the model a wide margin is free, and saves rounds. That holds
# for one site at a time and not for many, hence the limit on the leverage.
WIDEST_MARGIN, _MOST_LEVERAGE = 0.1, 300.0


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


class Margin(NamedTuple):
    """How far under 1 the solvers aim."""

    everywhere: float
    levered: float  # times the norm of z(w), which is how far the model moves there at a cost of 1

    def at(self, basis: Complexes) -> Floats:
        """The margin at each site."""
        leverage = np.minimum(np.linalg.norm(basis, axis=1), _MOST_LEVERAGE)
        return np.minimum(np.maximum(self.levered * leverage, self.everywhere), WIDEST_MARGIN)
