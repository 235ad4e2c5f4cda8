"""Weighted samples of a matrix of responses, as the methods see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats, Indices, rms
from polewright._bases.rational import Rational


class Entries(NamedTuple):
    """The distinct entries of the matrix: the upper triangle, if it is symmetric."""

    values: Complexes  # [entry, sample]
    weights: Floats  # [entry, sample], or one row that all share
    places: Indices  # the entry at each [row, column]

    @property
    def responses(self) -> Complexes:
        """The values, scaled so that an entry which stands twice in the matrix counts twice."""
        return self.values * np.sqrt(np.bincount(self.places.ravel()))[:, None]


@dataclass(frozen=True)
class Table:
    """Frequencies near 1 and values near 1, with weights whose rms is 1."""

    omega: Floats
    values: Complexes  # [sample, row, column]
    weights: Floats  # like the values, or [sample, 1, 1]

    @cached_property
    def entries(self) -> Entries:
        """The entries one by one."""
        count, rows, columns = self.values.shape
        places = np.arange(rows * columns).reshape(rows, columns)
        if all(np.array_equal(part, part.swapaxes(1, 2)) for part in (self.values, self.weights)):
            places = np.minimum(places, places.T)
        kept, places = np.unique(places, return_inverse=True)
        values, weights = (part.reshape(count, -1).T for part in (self.values, self.weights))
        weights = weights[kept] if len(weights) > 1 else weights
        return Entries(
            np.ascontiguousarray(values[kept]),
            np.ascontiguousarray(weights),
            places.reshape(rows, columns),
        )

    @cached_property
    def common_weights(self) -> Floats:
        """One weight per sample, for the steps that can take no more."""
        return np.sqrt((self.weights**2).mean(axis=(1, 2)))

    @cached_property
    def size(self) -> float:
        """The weighted rms of the data."""
        return rms(self.weights * self.values)

    def misfit(self, model: Rational) -> Complexes:
        """The weighted residual, as [sample, row, column]."""
        return self.weights * (self.values - model.at(self.omega))

    def error(self, model: Rational) -> float:
        """The weighted rms error."""
        return rms(self.misfit(model))
