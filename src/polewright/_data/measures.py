"""Weights that turn an error in the data into a relative one, or into one of impedance."""

import numpy as np

from polewright._arrays import Complexes, Flags, Floats

# Nothing is fitted relative to a size under this many times the noise, nor the noise taken to be
# above this share of the data: rough data may only be sampled sparsely.
_OVER_NOISE, _HIGHEST_FLOOR = 30.0, 1e-2
# The least sizes, as shares of the largest entry: -100 dB, and -40 dB for a network's reflections.
_LEAST_ENTRY, _LEAST_REFLECTION = 1e-5, 1e-2
# An entry and its transpose share their weights if those differ by less than this factor.
_ALIKE = 2.0
# So do all modes.
_ALIKE_MODES = 4.0
# Nearer than this to an open or a short, passivity's margin outweighs the impedance.
_NEAREST = 1e-9
# A mode that is always nearer than this to an open or a short, and within the noise, is one.
_IDEAL = 1e-3


def noise_of(values: Complexes) -> Floats:
    """Each entry's noise, from fourth differences in the quietest part of the band."""
    if len(values) < 8:
        return np.zeros(values.shape[1:])
    # Gaussian noise has its lower quartile at about half of its rms.
    return 2 * np.quantile(np.abs(np.diff(values, 4, axis=0)), 0.25, axis=0) / np.sqrt(70)


def relative_weights(kind: str, values: Complexes) -> Floats:
    """One over the size of each value, down to a floor."""
    sizes, peak = np.abs(values), np.abs(values).max() or 1.0
    floor = np.clip(_OVER_NOISE * noise_of(values), _LEAST_ENTRY * peak, _HIGHEST_FLOOR * peak)
    if kind == "S":
        np.fill_diagonal(floor, _LEAST_REFLECTION * peak)
    elif kind != "transfer":
        floor = _LEAST_ENTRY * sizes.max(axis=(1, 2), keepdims=True) + _NEAREST * peak
    sizes = np.hypot(sizes, floor)
    if kind != "transfer" and (sizes < _ALIKE * sizes.swapaxes(1, 2)).all():
        sizes = (sizes + sizes.swapaxes(1, 2)) / 2
    return 1 / sizes


def impedance_weights(
    kind: str, values: Complexes, scattering: Complexes
) -> tuple[Floats, Floats | None]:
    """About the relative change in any impedance, per change in each value; and their axes.

    That is largest in modes near an open or a short, where I - S or I + S has a small singular
    value. Only those modes need the weight, so it is given to the entries of T' S T, for the
    orthogonal axes T that part them best. With no axes, all entries share one weight.
    """
    ports, noise = values.shape[1], float(noise_of(scattering).max())
    if kind == "S":
        floor = np.clip(_OVER_NOISE * noise, _NEAREST, _HIGHEST_FLOOR)
        sides = [_modes(np.eye(ports) + sign * values) for sign in (1, -1)]
        sizes, vectors = (np.concatenate(parts, axis=1) for parts in zip(*sides, strict=True))
        ideal = _are_ideal(sizes, noise)
    else:
        sizes, vectors = _modes(values)
        floor = _NEAREST * sizes.max() or 1.0
        ideal = np.arange(ports) >= max(
            ports - ideal_modes("Z" if kind == "Y" else "Y", scattering), 1
        )
    # A mode that is always an ideal open or short, as in a series part, has no impedance to get
    # right. It must only not spoil the others'.
    sizes[:, ideal] = sizes[:, ~ideal].min(axis=1, keepdims=True)
    # The lowest row is often a true open or short, which would outweigh all the rest.
    sizes[0] = np.maximum(sizes[0], sizes[min(len(sizes) - 1, 1)] / 10)
    gains = min(ports, 2) / np.hypot(sizes, floor)
    axes = np.linalg.eigh(
        np.einsum("fmi,fm,fmj->ij", vectors.conj(), gains, vectors, optimize=True).real
    )[1]
    along = np.einsum("fm,fmi->fi", gains, np.abs(vectors @ axes) ** 2)
    if (along.max(axis=1) < _ALIKE_MODES * along.min(axis=1)).all():
        return gains.max(axis=1)[:, None, None], None
    return np.sqrt(along[:, :, None] * along[:, None, :]), axes


def ideal_modes(kind: str, scattering: Complexes) -> int:
    """How many modes have an infinite Y or Z at every frequency, as far as the data can tell."""
    sign = 1 if kind == "Y" else -1
    sizes = np.linalg.svd(np.eye(scattering.shape[1]) + sign * scattering, compute_uv=False)
    return int(np.count_nonzero(_are_ideal(sizes.astype(float), float(noise_of(scattering).max()))))


def _modes(matrices: Complexes) -> tuple[Floats, Complexes]:
    """Singular values, and right singular vectors as [frequency, mode, port]."""
    _, sizes, vectors = np.linalg.svd(matrices)
    return sizes.astype(float), vectors.astype(complex)


def _are_ideal(sizes: Floats, noise: float) -> Flags:
    return sizes.max(axis=0) < np.clip(_OVER_NOISE * noise, _NEAREST, _IDEAL)
