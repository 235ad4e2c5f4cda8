"""Linear estimators that start the minimisation (section 2.2)."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import blas

from polewright._arrays import Floats, as_real
from polewright._methods.arrow import Arrow, least_squares, triangle
from polewright._methods.iteration import has_stalled
from polewright._methods.likelihood.forsythe import Factors, Forsythe
from polewright._methods.likelihood.fraction import Fraction
from polewright._methods.likelihood.signals import Signals, Weighting, product

_PATIENCE, _MOST_BOOTSTRAPS = 3, 30

Start = Callable[[Signals, Weighting, int], Fraction]


def empirical_weighting(signals: Signals, order: int) -> Weighting:
    """From the measured response, and a denominator that is flat, then rises with its degree."""
    corner = np.median(signals.omega[signals.omega > 0]) if order else 1.0
    logarithm = -order / 2 * np.log1p((signals.omega / corner) ** 2)
    scaling = np.exp(np.maximum(logarithm - logarithm.max(), np.log(1e-300)))
    return Weighting(scaling, signals.whitener(signals.rough_response()))


def wlls(signals: Signals, weighting: Weighting, order: int) -> Fraction:
    """Weighted linear least squares, with d's first coefficient at 1. Noise biases it."""
    bases = Forsythe.of(signals, weighting, order)
    arrow = _equations(signals, weighting, bases)
    denominator = np.append(1, least_squares(arrow.tail[:, 1:], -arrow.tail[:, 0]))
    return _fraction(signals, weighting, bases, arrow.own_part(denominator), denominator)


def wgtls(signals: Signals, weighting: Weighting, order: int) -> Fraction:
    """Weighted generalised total least squares: the least misfit for the noise that it lets in."""
    bases = Forsythe.of(signals, weighting, order)
    arrow = _equations(signals, weighting, bases)
    vector = generalised_svd(*_pencil(signals, weighting, bases, arrow))[1]
    own, denominator = np.split(vector, [len(vector) - order - 1])
    own = arrow.own_part(denominator) if signals.has_exact_inputs else own
    return _fraction(signals, weighting, bases, own, denominator)


def btls(signals: Signals, weighting: Weighting, order: int) -> Fraction:
    """Bootstrapped total least squares: `wgtls` again and again, weighted by its last result."""
    return min(_bootstraps(signals, weighting, order), key=lambda fraction: fraction.cost)


STARTS: dict[str, Start] = {"btls": btls, "wgtls": wgtls, "wlls": wlls}


def whitened_singular_values(fraction: Fraction) -> Floats:
    """Of the weighted equations, against their noise: near 1 for each model that fits."""
    signals, weighting = fraction.signals, fraction.weighting()
    bases = Forsythe.of(signals, weighting, fraction.order)
    arrow = _equations(signals, weighting, bases)
    return generalised_svd(*_pencil(signals, weighting, bases, arrow))[0]


def generalised_svd(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The stationary values of |first x| / |second x|, falling, and the x of the least.

    A QR decomposition of the two stacked, then the cosines and sines of its Q (Paige and
    Saunders). Neither matrix is inverted, so either may be singular.
    """
    balance = np.linalg.norm(first) / np.linalg.norm(second) or 1.0
    q, r = np.linalg.qr(np.concatenate([first, balance * second]))
    _, cosines, vectors = np.linalg.svd(q[: len(first)])
    sines = np.linalg.norm(q[len(first) :] @ vectors.T, axis=0)
    return balance * cosines / np.maximum(sines, 1e-300), blas.dtrsv(r, vectors[-1])


def _bootstraps(signals: Signals, weighting: Weighting, order: int) -> Iterator[Fraction]:
    costs: list[float] = []
    while len(costs) < _MOST_BOOTSTRAPS and not has_stalled(costs, _PATIENCE):
        yield (fraction := wgtls(signals, weighting, order))
        if not 0 < fraction.cost < np.inf:
            return
        costs.append(fraction.cost)
        weighting = fraction.weighting()


def _equations(signals: Signals, weighting: Weighting, bases: Forsythe) -> Arrow:
    """The matrix W A."""
    blocks = bases.blocks(Factors.of(weighting.whitener, signals.spectra, signals.inputs))
    return Arrow.of(blocks, signals.outputs * signals.inputs * len(bases.denominator.rows))


def _pencil(
    signals: Signals, weighting: Weighting, bases: Forsythe, arrow: Arrow
) -> tuple[Floats, Floats]:
    """W A and the C whose C'C is that of the noise in W A. Exact columns are eliminated first."""
    noise = signals.regular_noise * np.sqrt(signals.spectra.shape[3])
    if signals.has_exact_inputs:
        spread = product(weighting.whitener, noise[:, :, signals.inputs :])
        sizes = np.sqrt((np.abs(spread) ** 2).sum(axis=(0, 2, 3)))
        return arrow.tail, triangle(as_real(bases.denominator.rows * sizes))
    (head,), (block,) = (
        arrow.heads,
        bases.blocks(Factors.of(weighting.whitener, noise, signals.inputs)),
    )
    return np.vstack([head, np.pad(arrow.tail, [(0, 0), (len(head), 0)])]), triangle(block)


def _fraction(
    signals: Signals, weighting: Weighting, bases: Forsythe, own: Floats, denominator: Floats
) -> Fraction:
    numerators = own.reshape(-1, signals.outputs, signals.inputs, len(denominator))
    return Fraction(signals, bases, weighting.scaling, numerators, denominator)
