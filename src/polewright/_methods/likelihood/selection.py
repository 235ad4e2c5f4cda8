"""Coming down from too high an order: coarsely, then pole by pole (section 2.4)."""

from collections.abc import Callable

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.fractions import arrangement, order_of, with_conjugates
from polewright._bases.polynomials import roots
from polewright._methods.likelihood.estimator import Estimator, Found
from polewright._methods.likelihood.fraction import Fraction
from polewright._methods.likelihood.starts import whitened_singular_values
from polewright._methods.likelihood.uncertainty import expected_cost

# Whitened singular values scatter around 1 where they are noise. This is clear of the scatter.
_THRESHOLD = 2.0
# The coarse step leaves this many poles to spare, and the fine one tries this many in turn.
_SPARE, _CANDIDATES = 2, 3

# Whether a smaller model, the first, is to be preferred to a larger one.
Preference = Callable[[Found, Found], bool]


def is_as_likely(smaller: Found, larger: Found, least_variance: float) -> bool:
    """By the minimum description length. Errors beyond the noise count as noise."""
    price = (larger.order - smaller.order) * _price_of_a_pole(larger, least_variance)
    return bool(smaller.cost - larger.cost <= price)


def selected(
    estimator: Estimator, found: Found, least_variance: float, prefers: Preference
) -> Found:
    """The smallest model that is reached by steps which are each preferred."""
    return _fine(estimator, _coarse(estimator, found, least_variance, prefers), prefers)


def _variance(found: Found, least: float) -> float:
    return max(found.cost / expected_cost(found), least)


def _price_of_a_pole(found: Found, least_variance: float) -> float:
    """What a pole and its residues must take off the cost."""
    signals = found.fraction.signals
    parameters = signals.parameters(1) - signals.parameters(0)
    return parameters * np.log(2 * signals.measured.size) / 2 * _variance(found, least_variance)


def _coarse(
    estimator: Estimator, found: Found, least_variance: float, prefers: Preference
) -> Found:
    while True:
        fraction = found.fraction
        kept = _overestimate(found, least_variance)
        if order_of(kept) >= found.order - 2:
            return found
        smaller = estimator.from_poles(kept, fraction.response)
        if not prefers(smaller := estimator.at(smaller.order, smaller.fraction), found):
            return found
        found = smaller


def _overestimate(found: Found, least_variance: float) -> Complexes:
    """The poles that are left by the coarse step.

    Each surplus pole adds a model that fits, and so a singular value at the noise's level. A weak
    resonance can hide among those and still be significant, so no such pole is dropped here.
    """
    fraction = found.fraction
    level = _THRESHOLD * np.sqrt(_variance(found, least_variance))
    surplus = np.count_nonzero(whitened_singular_values(fraction) < level) - 1 - _SPARE
    members, costs = np.where(fraction.poles.imag, 2, 1), _contributions(fraction)
    ranking = np.argsort(costs / members)
    weak = costs / members < _price_of_a_pole(found, least_variance)
    dropped = ranking[(np.cumsum(members[ranking]) <= surplus) & weak[ranking]]
    return np.delete(fraction.poles, dropped)


def _fine(estimator: Estimator, found: Found, prefers: Preference) -> Found:
    while True:
        fraction = found.fraction
        trials = (estimator.from_poles(poles, fraction.response) for poles in _reductions(fraction))
        smaller = next((trial for trial in trials if prefers(trial, found)), None)
        if smaller is None:
            return found
        found = smaller


def _reductions(fraction: Fraction) -> list[Complexes]:
    """The poles without each of the weakest, then with a weak pair turned into a real pole."""
    poles, weakest = fraction.poles, np.argsort(_contributions(fraction))[:_CANDIDATES]
    reductions = [np.delete(poles, index) for index in weakest]
    for index in weakest[poles.imag[weakest] > 0][:1]:
        single = np.append(np.delete(poles, index), -abs(poles[index]))
        reductions.append(single[arrangement(single)])
    return reductions


def _contributions(fraction: Fraction) -> Floats:
    """For each pole, the cost of cancelling it against its nearest zero in every numerator.

    That multiplies an entry by (s - p)/(s - z), which is 1 if their distance is zero. The entry's
    gain is then free to follow, as it must for a pole and a zero far outside the band.
    """
    poles, s = fraction.poles, 1j * fraction.signals.omega
    costs, bases = np.zeros(len(poles)), fraction.bases
    for entry in np.ndindex(fraction.numerators.shape[:-1]) if order_of(poles) else ():
        basis = (entry[0] % len(bases.numerator_weights), *entry[1:])
        if not fraction.numerators[entry].any():
            continue
        zeros = roots(bases.numerators.beta[basis], fraction.numerators[entry])
        zeros = with_conjugates(zeros, zeros)
        whole = fraction.response[entry[0], :, entry[1], entry[2]] * bases.numerator_weights[basis]
        for index, pole in enumerate(poles):
            near = zeros[np.argsort(np.abs(zeros - pole))[:2]]
            if pole.imag:
                near = near if not near.imag.any() else np.array([near[0], near[0].conj()])
                rest = whole * (s - pole) * (s - pole.conj()) / ((s - near[0]) * (s - near[1]))
            else:
                rest = whole * (s - pole) / (s - near[0])
            gain = np.vdot(rest, whole).real / np.vdot(rest, rest).real
            costs[index] += np.linalg.norm(whole - gain * rest) ** 2
    return np.nan_to_num(costs, nan=np.inf)
