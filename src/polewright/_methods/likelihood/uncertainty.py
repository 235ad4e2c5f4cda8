"""How far the noise leaves the poles in doubt, and whether it explains the residual."""

import numpy as np
from scipy.linalg import solve_triangular

from polewright._arrays import Complexes, Floats, rms
from polewright._bases.fractions import diagonalised
from polewright._bases.polynomials import controller_form
from polewright._methods.likelihood.estimator import Found
from polewright._methods.likelihood.fraction import Fraction

# The cost's variance is about its expected value. This many deviations above is no chance.
_DEVIATIONS = 4.0


def expected_cost(found: Found) -> float:
    """One for each noisy complex equation, less a half for each real parameter."""
    signals = found.fraction.signals
    return max(
        signals.equations(found.fraction.response) - signals.parameters(found.order) / 2, 0.5
    )


def is_explained(cost: float, expected: float) -> bool:
    """Whether noise alone could leave this cost."""
    return bool(cost <= expected + _DEVIATIONS * np.sqrt(expected))


def noise_variance(found: Found) -> float:
    """The factor on the signals' covariance that the residual's roughness calls for.

    A model's own error is smooth, and so drops out of second differences. Noise does not.
    """
    signals = found.fraction.signals
    residual = signals.residual(found.fraction.response)
    mean = found.fraction.cost / expected_cost(found)
    counted = signals.counted[:, 2:] & signals.counted[:, 1:-1] & signals.counted[:, :-2]
    bends = np.diff(residual, 2, axis=1)[counted]
    return min(rms(bends) ** 2 / 6, mean) if bends.size else mean


def pole_deviations(fraction: Fraction) -> tuple[Complexes, Floats]:
    """The pole set, and the standard deviations of its real and imaginary parts, as [pole, part].

    The coefficients' covariance is the inverse of 2 J'J. It reaches each pole, an eigenvalue of
    the controller form, through that one's left and right eigenvectors.
    """
    fraction = Fraction.near(fraction.signals, fraction.poles, fraction.response)
    coefficients = fraction.denominator
    matrix, feed = controller_form(fraction.bases.denominator.beta, coefficients[None])
    poles, vectors, kept = diagonalised(matrix)
    try:
        # Each eigenvector holds the polynomials at its pole; d = 0 gives the last of them.
        values = np.vstack([vectors, -coefficients[:-1] @ vectors / coefficients[-1]])
        slopes = (-values * np.linalg.solve(vectors, feed).T)[:, kept]
        factor = fraction.linearised().tail[:-1, :-1]
        spread = [
            solve_triangular(factor, part, trans="T", check_finite=False)
            for part in (slopes.real, slopes.imag)
        ]
        deviations = np.linalg.norm(spread, axis=1).T / np.sqrt(2)
    except np.linalg.LinAlgError:  # the data does not decide the poles
        deviations = np.full((len(poles), 2), np.inf)
    return poles, np.nan_to_num(deviations, nan=np.inf, posinf=np.inf)
