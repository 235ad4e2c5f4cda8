"""What S parameters say about the device, before any fit."""

import numpy as np

from polewright._arrays import Complexes, rms
from polewright._linalg import largest_singular_values

# Poor calibration lifts a passive part's gain to 1.1 or so; an amplifier goes well beyond.
_ACTIVE_GAIN = 1.25
# A smaller gain still means an amplifier if it runs one way only.
_ONE_WAY_GAIN, _ONE_WAY_SHARE = 1.05, 0.5
# Gain at fewer of the samples than this share is a glitch.
_ACTIVE_SHARE = 0.01
# Enough samples to estimate a mean over the band.
_SURVEY = 128


def is_active(values: Complexes) -> bool:
    """Whether the data plainly has gain."""
    # No singular value exceeds the geometric mean of the largest row and column sums.
    sizes = np.abs(values)
    bound = np.sqrt(sizes.sum(axis=1).max(axis=1) * sizes.sum(axis=2).max(axis=1))
    suspects = values[bound > _ONE_WAY_GAIN]
    fewest = min(max(2, _ACTIVE_SHARE * len(values)), len(values) / 2)
    if len(suspects) < fewest:
        return False
    stride = max(len(suspects) // (4 * _SURVEY), 1)
    suspects = suspects[::stride]
    gain = largest_singular_values(suspects)
    one_way = np.abs(suspects - suspects.swapaxes(1, 2)).max(axis=(1, 2)) > _ONE_WAY_SHARE * gain
    active = gain > np.where(one_way, _ONE_WAY_GAIN, _ACTIVE_GAIN)
    return bool(stride * np.count_nonzero(active) >= fewest)


def passivity_floor(values: Complexes) -> float:
    """An estimate of the least rms error that any passive model can have."""
    survey = values[:: -(-len(values) // _SURVEY)]
    power = np.linalg.eigvalsh(survey.conj().swapaxes(1, 2) @ survey)
    return float(np.sqrt(((np.sqrt(power.clip(1)) - 1) ** 2).sum() / survey.size))


def symmetric_part(values: Complexes) -> tuple[Complexes, float]:
    """The nearest reciprocal data, and its rms distance."""
    symmetric = (values + values.swapaxes(1, 2)) / 2
    return symmetric, rms(values - symmetric)
