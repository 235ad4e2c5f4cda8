"""The linearised fitting problem: numerator minus data times denominator, for every entry."""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Complexes, Floats, as_real


def linearised_blocks(
    responses: Complexes, weights: Floats, numerator: Complexes, denominator: Complexes
) -> Iterator[Floats]:
    """Each response's weighted equations in the two bases, as a block of an arrow."""
    own = len(numerator)
    for response, weight in zip(responses, np.broadcast_to(weights, responses.shape), strict=True):
        block = np.empty((own + len(denominator), len(response)), complex)
        np.multiply(numerator, weight, out=block[:own])
        np.multiply(denominator, -weight * response, out=block[own:])
        yield as_real(block)
