"""What the data says about the device, before any fit."""

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._linalg import adjoint, largest_singular_values

# Each row is a least gain, and the share of the samples that must exceed it. Poor calibration
# lifts a passive part's gain to 1.1 or so, and a few rows at the edge of the band well beyond.
_ANY_WAY = ((1.25, 0.1), (2.0, 0.02))
# Much less means an amplifier if it is in a transmission that is this many times the reverse one.
_ONE_WAY, _ISOLATION = (1.12, 0.01), 2.0
# Enough samples to estimate a mean over the band.
_SURVEY = 128
# In power: what noise may lift a sample above the last one of a rising response.
_NO_PEAK = 1.2


def is_active(values: Complexes) -> bool:
    """Whether the data plainly has gain."""

    def often(gains: Floats, least: float, share: float) -> bool:
        fewest = min(max(2, share * len(values)), len(values) / 2)
        return bool(np.count_nonzero(gains > least) >= fewest)

    sizes = np.abs(values)
    one_way = np.where(sizes > _ISOLATION * sizes.swapaxes(1, 2), sizes, 0)
    if often(one_way.max(axis=(1, 2)), *_ONE_WAY):
        return True
    stride = -(-len(values) // (2 * _SURVEY))
    gains = np.repeat(largest_singular_values(values[::stride]), stride)
    return any(often(gains, *rule) for rule in _ANY_WAY)


def rising_ends(omega: Floats, values: Complexes) -> tuple[bool, bool]:
    """Whether the data is still growing at the bottom of its band, and at the top.

    An integrator or a derivative does so. The sign is a slope of over a half in the last octave,
    with no peak on the way.
    """
    squares = np.linalg.norm(values, axis=(1, 2)) ** 2
    above, below = np.searchsorted(omega, 2 * omega[0]), np.searchsorted(omega, omega[-1] / 2) - 1
    if above == len(omega) or below < 0:
        return False, False
    low = squares[0] * omega[0] > squares[above] * omega[above]
    high = squares[-1] * omega[below] > squares[below] * omega[-1]
    return (
        bool(low and _NO_PEAK * squares[0] > squares[: above + 1].max()),
        bool(high and _NO_PEAK * squares[-1] > squares[below:].max()),
    )


def passivity_floor(kind: str, values: Complexes, shares: Floats) -> float:
    """An estimate of the least rms error that any passive model can have.

    Each frequency counts by its share of the mean square.
    """
    stride = -(-len(values) // _SURVEY)
    survey, shares = values[::stride], shares[::stride]
    return float(np.sqrt(shares @ (excess_gains(kind, survey) ** 2).sum(axis=1) / survey.size))


def excess_gains(kind: str, values: Complexes) -> Floats:
    """How far each singular value of S is above 1, or each eigenvalue of Re Y or Re Z below 0."""
    if kind == "S":
        return np.sqrt(np.linalg.eigvalsh(adjoint(values) @ values).clip(1)) - 1
    return (-np.linalg.eigvalsh(values + adjoint(values)) / 2).clip(0)
