"""The pole-residue model."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from polewright._arrays import Complexes, Floats, freeze
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import arrangement, coefficients_of, realisation, residues_of
from polewright._errors import InputError
from polewright._validation import as_band, complex_array, real_array, resistances

# Conjugates that were computed apart agree to rounding, not exactly.
_CONJUGATE_SLACK = 1e-9


class StateSpace(NamedTuple):
    """Real matrices with S(s) = C (sI - A)^-1 B + D, for s in rad/s."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """S(s) = constant + the sum of residues[k] / (s - poles[k]). Immutable.

    `poles` lists every pole in rad/s, both members of each conjugate pair, and `residues` is
    [pole, row, column]. `band` is the lowest and highest frequency of the data, in hertz, where
    that is known. Call the model with frequencies in hertz for its S parameters.
    """

    poles: Complexes
    residues: Complexes
    constant: Floats
    reference_impedance: Floats
    band: tuple[float, float] | None
    _expansion: Expansion
    _extras: str  # the further keys of its model file, as JSON

    def __init__(
        self,
        poles: ArrayLike,
        residues: ArrayLike,
        constant: ArrayLike,
        *,
        reference_impedance: ArrayLike = 50.0,
        band: tuple[float, float] | None = None,
    ) -> None:
        direct = np.atleast_2d(real_array(constant, "constant"))
        listed, terms = complex_array(poles, "poles"), complex_array(residues, "residues")
        ports = len(direct)
        if terms.ndim == 1 and (ports == 1 or not terms.size):
            terms = terms.reshape(-1, ports, ports)
        if listed.ndim != 1 or direct.shape != (ports, ports) or not ports:
            raise InputError("poles must be a flat list, and constant a square matrix.")
        if terms.shape != (len(listed), ports, ports):
            raise InputError(
                f"residues has shape {terms.shape}, but needs a matrix per pole: "
                f"{(len(listed), ports, ports)}."
            )
        expansion = expansion_from(*_upper_members(listed, terms), direct)
        if band is not None and (band := as_band(band)) is None:
            raise InputError("band must be the lowest and the highest frequency, in hertz.")
        _fill(self, expansion, resistances(reference_impedance, ports), band, {})

    @property
    def kind(self) -> str:
        """The parameters that the model gives."""
        return "S"

    @property
    def order(self) -> int:
        """The number of poles; a conjugate pair counts two."""
        return len(self.poles)

    @property
    def ports(self) -> int:
        """The number of ports."""
        return len(self.constant)

    def __call__(self, frequencies: ArrayLike) -> Complexes:
        """The values as [frequency, row, column], or one matrix for one frequency."""
        hertz = real_array(frequencies, "frequencies")
        values = self._expansion.at(2 * np.pi * hertz.ravel())
        return values.reshape(*hertz.shape, self.ports, self.ports)

    def state_space(self) -> StateSpace:
        """A real realisation with `order` states per port."""
        poles, coefficients = self._expansion
        matrix, feed = realisation(poles)
        # Each state is scaled to answer a unit input with about 1 at its own resonance.
        scale = np.abs(np.concatenate([poles.real, poles.real[poles.imag != 0]]))
        scale[scale == 0] = 1
        identity = np.eye(self.ports)
        outputs = (coefficients[:-1] / scale[:, None, None]).transpose(1, 2, 0)
        return StateSpace(
            np.kron(identity, matrix).astype(float),
            np.kron(identity, (feed * scale)[:, None]).astype(float),
            outputs.reshape(self.ports, -1),
            self.constant.copy(),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        freeze(self, state)

    def __repr__(self) -> str:
        return f"<Model: {self.ports}-port {self.kind}, order {self.order}>"


def expansion_from(poles: Complexes, residues: Complexes, constant: Floats) -> Expansion:
    """An expansion from real poles and upper members in any order."""
    order = arrangement(poles)
    return Expansion(poles[order], coefficients_of(poles[order], residues[order], constant))


def model_from(
    expansion: Expansion,
    reference: Floats,
    band: tuple[float, float] | None,
    extras: dict[str, Any],
) -> Model:
    """A model from an expansion in rad/s."""
    model = object.__new__(Model)
    _fill(model, expansion, reference, band, extras)
    return model


def expansion_of(model: Model) -> Expansion:
    """The model as the kernels take it, in rad/s."""
    if not isinstance(model, Model):
        raise InputError(
            f"expected a Model, not a {type(model).__name__}. Take `.model` of a fit's result, "
            "or open a model file with `load`."
        )
    return model._expansion


def extras_of(model: Model) -> dict[str, Any]:
    """The further keys of the model's file."""
    return json.loads(model._extras)


def _fill(
    model: Model,
    expansion: Expansion,
    reference: Floats,
    band: tuple[float, float] | None,
    extras: dict[str, Any],
) -> None:
    expansion = expansion_from(expansion.poles, residues_of(*expansion), expansion.coefficients[-1])
    members = np.where(expansion.poles.imag != 0, 2, 1)
    poles = np.repeat(expansion.poles, members)
    residues = np.repeat(residues_of(*expansion), members, axis=0)
    lower = (np.cumsum(members) - 1)[members == 2]
    poles[lower], residues[lower] = poles[lower].conj(), residues[lower].conj()
    fields = {
        "poles": poles,
        "residues": residues,
        "constant": expansion.coefficients[-1],
        "reference_impedance": reference,
        "band": band,
        "_expansion": expansion,
        "_extras": json.dumps(extras),
    }
    freeze(model, fields)


def _upper_members(poles: Complexes, residues: Complexes) -> tuple[Complexes, Complexes]:
    """Drop the lower members, having checked that the model is real."""
    upper, lower = np.flatnonzero(poles.imag >= 0), np.flatnonzero(poles.imag <= 0)
    upper, lower = upper[arrangement(poles[upper])], lower[arrangement(poles[lower].conj())]
    if len(upper) == len(lower):
        sizes = np.abs(residues[upper]).max(axis=(1, 2), keepdims=True)
        pole_gap = np.abs(poles[upper] - poles[lower].conj())
        residue_gap = np.abs(residues[upper] - residues[lower].conj())
        if (pole_gap <= _CONJUGATE_SLACK * np.abs(poles[upper])).all() and (
            residue_gap <= _CONJUGATE_SLACK * sizes
        ).all():
            return poles[upper], residues[upper]
    raise InputError(
        "the model is not real. List both members of each complex pair, with conjugate "
        "residues, and give real poles real residues."
    )
