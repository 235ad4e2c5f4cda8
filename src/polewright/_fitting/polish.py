"""Levenberg-Marquardt on the true error, over the poles alone (variable projection)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from polewright._arrays import Flags, Floats, Indices, as_complex, as_real
from polewright._bases.fractions import row_blocks, squared_fractions
from polewright._bases.groups import Members
from polewright._bases.span import Span
from polewright._fitting.problem import Trial

FIRST_DAMPING = 0.1
RAISE, _LOWER = 8.0, 5.0
_TRIES = 5
# Beyond this, in log damping or in half-widths along the axis, the linear model says nothing.
_LONGEST_STEP = 2.0


class Jacobian(NamedTuple):
    """The slope of one group's responses in the poles, in Kaufman's approximation, factored.

    Column i is slopes[i] x own[i] + slopes[partner[i]] x other[i], projected off the span.
    """

    span: Span
    members: Members
    slopes: Floats  # [parameter, sample]
    partner: Indices
    own: Floats  # [parameter, response]
    other: Floats

    def normal_equations(self, trial: Trial) -> tuple[Floats, Floats]:
        """J'J, a sum of entrywise products of small Gram matrices, and J'r."""
        span, members, slopes, partner, own, other = self
        gram = span.slopes_remainder(slopes)
        swapped = gram[:, partner]
        cross = swapped * (own @ other.T)
        normal = gram * (own @ own.T) + cross + cross.T + swapped[partner] * (other @ other.T)
        pull = slopes @ trial.residual[members].T
        return normal, (pull * own + pull[partner] * other).sum(axis=1)


def jacobians(trial: Trial, coefficients: Floats) -> Iterator[Jacobian]:
    """One for each group, at the trial's poles and with these coefficients."""
    poles = trial.poles
    real, first, second = row_blocks(poles)
    index = np.arange(second.stop)
    scale = np.concatenate([poles.real, -poles.real[first]])[:, None]
    for span, norm, members in trial.groups():
        c = coefficients[:, members]
        yield Jacobian(
            span,
            members,
            as_real(squared_fractions(poles, as_complex(span.rows), norm.weights)),
            np.concatenate([index[real], index[second], index[first]]),
            np.concatenate([c[: len(poles)], c[first]]) * scale,
            np.concatenate([0 * c[real], c[second], -c[second]]) * scale,
        )


def normal_equations(trial: Trial, parts: Iterable[Jacobian]) -> tuple[Floats, Floats]:
    """Those of all the groups together."""
    (normal, gradient), *others = (part.normal_equations(trial) for part in parts)
    for more, pull in others:
        normal, gradient = normal + more, gradient + pull
    return normal, gradient


def polish(trial: Trial, steps: int, least_gain: float) -> Trial:
    """Take up to `steps` steps; stop when one cuts the cost by less than the share given."""
    damping = FIRST_DAMPING / max(trial.order, 1)
    for _ in range(steps if trial.order and trial.cost > 0 else 0):
        normal, gradient = normal_equations(trial, jacobians(trial, trial.coefficients))
        springs = trial.cost * stiffness(trial, gradient)
        for _ in range(_TRIES):
            _, step, indefinite = lapack.dposv(normal + np.diag(damping * springs), gradient)
            if not indefinite:
                moved = stepped(trial, step)
                if moved.cost < trial.cost:
                    break
            damping *= RAISE
        else:
            break
        gain, trial, damping = 1 - moved.cost / trial.cost, moved, damping / _LOWER
        if gain < least_gain:
            break
    return trial


def on_floor(trial: Trial) -> Flags:
    """Which poles have the least damping allowed."""
    return -trial.poles.real <= 1.001 * trial.problem.least_damping(trial.poles)


def stiffness(trial: Trial, gradient: Floats) -> Floats:
    """1 per parameter, but a pole on its floor that wants to sink must not steer the others."""
    springs, count = np.ones(len(gradient)), len(trial.poles)
    springs[:count][on_floor(trial) & (gradient[:count] < 0)] = 1e15
    return springs


def stepped(trial: Trial, step: Floats) -> Trial:
    """Steps are in log(-Re p), which keeps poles stable, then in Im p over -Re p."""
    poles = trial.poles
    _, first, second = row_blocks(poles)
    step = np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
    height = poles.imag.copy()
    height[first] = np.maximum(np.abs(height[first] - step[second] * poles.real[first]), 1e-300)
    moved = poles.real * np.exp(step[: len(poles)]) + 1j * height
    return trial.problem.trial(trial.problem.admissible(moved))
