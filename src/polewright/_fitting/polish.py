"""Levenberg-Marquardt on the true error, over the poles alone (variable projection)."""

import numpy as np
from scipy.linalg import lapack

from polewright._arrays import Complexes, Flags, Floats, as_complex, as_real
from polewright._bases.fractions import row_blocks, squared_fractions
from polewright._fitting.problem import Trial

_FIRST_DAMPING = 0.1
_RAISE, _LOWER = 8.0, 5.0
_TRIES = 5
# Beyond this, in log damping or in half-widths along the axis, the linear model says nothing.
_LONGEST_STEP = 2.0


def polish(trial: Trial, steps: int, least_gain: float) -> Trial:
    """Take up to `steps` steps; stop when one cuts the cost by less than the share given."""
    damping = _FIRST_DAMPING / max(trial.order, 1)
    for _ in range(steps if trial.order and trial.cost > 0 else 0):
        normal, gradient = _normal_equations(trial)
        stiffness = np.full(len(gradient), trial.cost)
        # A pole on its floor that wants to sink further must not steer the others.
        count = len(trial.poles)
        stiffness[:count][on_floor(trial) & (gradient[:count] < 0)] *= 1e15
        for _ in range(_TRIES):
            _, step, indefinite = lapack.dposv(normal + np.diag(damping * stiffness), gradient)
            if not indefinite:
                moved = trial.problem.trial(trial.problem.admissible(_moved(trial.poles, step)))
                if moved.cost < trial.cost:
                    break
            damping *= _RAISE
        else:
            break
        gain, trial, damping = 1 - moved.cost / trial.cost, moved, damping / _LOWER
        if gain < least_gain:
            break
    return trial


def on_floor(trial: Trial) -> Flags:
    """Which poles have the least damping allowed."""
    return -trial.poles.real <= 1.001 * trial.problem.least_damping(trial.poles)


def _moved(poles: Complexes, step: Floats) -> Complexes:
    """Steps are in log(-Re p), which keeps poles stable, then in Im p over -Re p."""
    _, first, second = row_blocks(poles)
    step = np.minimum(np.maximum(step, -_LONGEST_STEP), _LONGEST_STEP)
    height = poles.imag.copy()
    height[first] = np.maximum(np.abs(height[first] - step[second] * poles.real[first]), 1e-300)
    return poles.real * np.exp(step[: len(poles)]) + 1j * height


def _normal_equations(trial: Trial) -> tuple[Floats, Floats]:
    """J'J and J'r in Kaufman's approximation, without forming J.

    Column i of J is slope[i] x own[i] + slope[partner[i]] x other[i], projected off the basis,
    so J'J is a sum of entrywise products of small Gram matrices.
    """
    poles, c = trial.poles, trial.coefficients
    real, first, second = row_blocks(poles)
    slopes = as_real(
        squared_fractions(poles, as_complex(trial.span.rows), trial.problem.norm.weights)
    )
    index = np.arange(second.stop)
    partner = np.concatenate([index[real], index[second], index[first]])
    scale = np.concatenate([poles.real, -poles.real[first]])[:, None]
    own = np.concatenate([c[: len(poles)], c[first]]) * scale
    other = np.concatenate([0 * c[real], c[second], -c[second]]) * scale

    gram = trial.span.remainder_gram(slopes)
    swapped = gram[:, partner]
    cross = swapped * (own @ other.T)
    normal = gram * (own @ own.T) + cross + cross.T + swapped[partner] * (other @ other.T)
    pull = slopes @ trial.residual.T
    return normal, (pull * own + pull[partner] * other).sum(axis=1)
