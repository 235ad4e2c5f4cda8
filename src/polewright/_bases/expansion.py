"""A matrix of rational functions as kernels see it: poles and real coefficients, no units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.fractions import fractions

# Array elements per block of frequencies: bounds memory, and keeps a block in cache.
_BLOCK_ELEMENTS = 1 << 17
_SHORTEST_BLOCK = 64


class Expansion(NamedTuple):
    """A pole set and its `coefficients[basis row, row, column]`."""

    poles: Complexes
    coefficients: Floats

    def blocks(self, omega: Floats) -> Iterator[Complexes]:
        """The values as [frequency, row, column], a block of frequencies at a time."""
        flat = self.coefficients.reshape(len(self.coefficients), -1).T
        size = max(_BLOCK_ELEMENTS // sum(flat.shape), _SHORTEST_BLOCK)
        for start in range(0, max(len(omega), 1), size):
            values = as_complex(flat @ as_real(fractions(self.poles, omega[start : start + size])))
            yield values.T.reshape(-1, *self.coefficients.shape[1:])

    def at(self, omega: Floats) -> Complexes:
        """The values as [frequency, row, column]."""
        return np.concatenate(list(self.blocks(omega)))
