"""Real state-space realisations."""

from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import order_of, realisation
from polewright._bases.modes import Modes, directed_realisation
from polewright._bases.rational import Rational
from polewright._errors import InputError

# A then takes 2 GB, which is also the most that MATLAB reads from such a file.
_MOST_STATES = 16_000


class StateSpace(NamedTuple):
    """Real matrices with H(s) = C (sI - A)^-1 B + D, for s in rad/s."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


def proper_part(model: Rational) -> StateSpace:
    """The realisation of all but the powers of s, if it is small enough to hand on."""
    expansion = model.expansion
    modes = Modes.of(expansion) if model.minimal else Modes.per_input(expansion)
    if (states := order_of(expansion.poles[modes.owners])) > _MOST_STATES:
        raise InputError(
            f"the model has {states} states, and dense matrices hold {_MOST_STATES} at most. "
            "Use its poles and residues, or fit fewer ports or poles."
        )
    return (minimal if model.minimal else per_input)(expansion)


def per_input(model: Expansion) -> StateSpace:
    """A copy of the poles for each input."""
    poles, coefficients = model
    matrix, feed = realisation(poles)
    scale, (rows, columns) = _scale(poles), coefficients.shape[1:]
    identity = np.eye(columns)
    outputs = (coefficients[:-1] / scale[:, None, None]).transpose(1, 2, 0)
    return StateSpace(
        np.kron(identity, matrix).astype(float),
        np.kron(identity, (feed * scale)[:, None]).astype(float),
        outputs.reshape(rows, -1),
        coefficients[-1].copy(),
    )


def minimal(model: Expansion) -> StateSpace:
    """One state per unit of the residues' rank."""
    owners, outputs, inputs = Modes.of(model)
    poles = model.poles[owners]
    (matrix, feed), scale = directed_realisation(poles, inputs), _scale(poles)[:, None]
    parts = np.concatenate([outputs.real, outputs.imag[poles.imag != 0]])
    return StateSpace(matrix, feed * scale, (parts / scale).T, model.coefficients[-1].copy())


def _scale(poles: Complexes) -> Floats:
    """Each state is scaled to answer a unit input with about 1 at its own resonance."""
    scale = np.abs(np.concatenate([poles.real, poles.real[poles.imag != 0]]))
    scale[scale == 0] = 1
    return scale
