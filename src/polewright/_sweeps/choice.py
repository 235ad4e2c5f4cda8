"""The settings that cross-validation chooses between."""

from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Floats
from polewright._bases.chebyshev import Degrees, total_degrees
from polewright._models.swept import Parameter

# The Chebyshev coefficients of a smooth function fall about so fast with their degree.
_DECAY = 10.0
# The constant term is charged this share of a first-degree one: only enough to define it.
_CONSTANT_SHARE = 1e-2


class Choice(NamedTuple):
    """All that decides a fit, besides the data and the method."""

    order: int
    parameters: tuple[Parameter, ...]
    ridge: float  # what a first-degree term of size 1 costs, as an rms error
    bond: str  # how `psk` holds its denominator: "positive", "nearby" or "free"

    @property
    def degrees(self) -> Degrees:
        """The degree in each parameter."""
        return tuple(parameter.degree for parameter in self.parameters)

    def scaled(self, points: Floats) -> Floats:
        """The members' points in the cube."""
        return np.column_stack(
            [p.scaled(x) for p, x in zip(self.parameters, points.T, strict=True)]
        )

    def changed(self, axis: int, parameter: Parameter) -> Self:
        """The same, with another degree or axis for one parameter."""
        return self._replace(
            parameters=(*self.parameters[:axis], parameter, *self.parameters[axis + 1 :])
        )

    def charges(self) -> Floats:
        """The ridge on each term. It decides what the members leave open, as smoothly as it can."""
        total = total_degrees(self.degrees)
        return self.ridge * np.where(total > 0, _DECAY ** (total - 1), _CONSTANT_SHARE)
