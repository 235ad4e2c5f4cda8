"""What is fitted: any of the forms of data, with its weights, in the kernels' units."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from polewright._arrays import Complexes, Floats, Indices, rms
from polewright._bases.rational import Rational
from polewright._bases.samples import frequency_unit
from polewright._data.conversion import scattering_of
from polewright._data.quality import passivity_floor
from polewright._data.repeats import mean_and_noise
from polewright._data.response import Kind, Response, response_with_waves
from polewright._data.spectra import Spectra
from polewright._errors import InputError
from polewright._fitting.options import Options
from polewright._methods.table import Table
from polewright._readers.sources import Source, as_response
from polewright._validation import real_array

Data = Source | Spectra | list[Source] | tuple[Source, ...]

# A zero among other weights is raised to this share of the largest. It then pulls on nothing
# else, yet an entry that has no other weights is still fitted with the poles that result.
_LEAST_WEIGHT = 1e-12
# As a share of the data. Far under this, costs leave the range of floats.
_LEAST_NOISE = 1e-30


@dataclass(frozen=True)
class Subject:
    """The data as S or as a transfer matrix. For spectra, `values` is only a rough response."""

    hertz: Floats
    values: Complexes
    kind: str
    reference_impedance: Floats
    notes: tuple[str, ...]
    weights: Floats  # [frequency, row, column] or [frequency, 1, 1]
    noise: Floats | None = None  # standard deviations, shaped likewise
    spectra: Spectra | None = None
    port_names: tuple[str, ...] = ()

    @cached_property
    def unit(self) -> float:
        """The kernels' unit of frequency, in rad/s."""
        return frequency_unit(self.hertz[self.used])

    @cached_property
    def scale(self) -> float:
        """The kernels' unit of amplitude: 1 for S, and the data's rms for a transfer matrix."""
        if self.kind == "S":
            return 1.0
        if self.spectra is not None:
            return rms(self.spectra.outputs) / rms(self.spectra.inputs) or 1.0
        return rms(self._weights * self.values[self.used]) or 1.0

    @cached_property
    def error_unit(self) -> float:
        """What an error of 1 in the kernels is to the user. That of spectra is in the outputs."""
        return self.scale * (1.0 if self.spectra is None else rms(self.spectra.inputs))

    @cached_property
    def used(self) -> Indices:
        """The frequencies that have any weight, as indices."""
        return np.flatnonzero(self.weights.any(axis=(1, 2)))

    @cached_property
    def _weights(self) -> Floats:
        weights = np.maximum(self.weights[self.used] / self.weights.max(), _LEAST_WEIGHT)
        return weights / rms(weights)

    @cached_property
    def table(self) -> Table:
        """The samples that count."""
        omega = 2 * np.pi * self.hertz[self.used] / self.unit
        return Table(omega, self.values[self.used] / self.scale, self._weights)

    @cached_property
    def believed(self) -> Complexes:
        """The table's values with zeros for those of no weight, to judge the device by."""
        return np.where(self.weights[self.used] > 0, self.table.values, 0)

    @cached_property
    def passivity_floor(self) -> float:
        """The least weighted error of any passive model. Spectra are too rough to tell."""
        least = self._weights.min(axis=(1, 2))
        return passivity_floor(self.believed, least**2) if self.spectra is None else 0.0

    def response(self) -> Response | None:
        """The data as it is fitted, if it is a response."""
        if self.spectra is not None:
            return None
        parts = self.hertz, self.values, cast(Kind, self.kind), self.reference_impedance
        return response_with_waves(*parts, "power", self.notes, self.port_names)

    def error(self, values: Complexes) -> float:
        """The weighted rms error of a model's values at the table's samples, in its units."""
        if self.spectra is None:
            return rms(self._weights * (values - self.table.values))
        return rms(self._misfit(self.scale * values)) / self.error_unit

    def errors(self, model: Rational) -> Floats:
        """The size of each error, for a model in the user's units."""
        return np.abs(self._misfit(model.at(2 * np.pi * self.hertz)))

    def _misfit(self, values: Complexes) -> Complexes:
        if self.spectra is None:
            return values - self.values
        return values @ self.spectra.inputs - self.spectra.outputs


def subject_of(data: Data, options: Options) -> Subject:
    """Check the data against the options."""
    known = isinstance(data, Spectra | list | tuple)
    if known and options.method != "ml":
        what = "spectra" if isinstance(data, Spectra) else "a list, as repeated measurements"
        raise InputError(
            f"only the method ml takes {what}. Choose it, or give a Response(frequencies, values)."
        )
    if known + (options.noise is not None) + (options.weights is not None) > 1:
        raise InputError(
            "ml weighs the data by its noise, which is given twice. Keep one of: weights, noise, "
            "repeated measurements, or spectra."
        )
    if isinstance(data, Spectra):
        rough, weights = (
            data.outputs @ np.linalg.pinv(data.inputs),
            np.ones((len(data.inputs), 1, 1)),
        )
        return Subject(
            data.frequencies, rough, data.kind, data.reference_impedance, (), weights, None, data
        )
    if isinstance(data, list | tuple):
        repeats = [as_response(source) for source in data]
        notes = dict.fromkeys(note for repeat in repeats for note in repeat.notes)
        return _of_response(*mean_and_noise(repeats), None, tuple(notes))
    response = as_response(data)
    return _of_response(response, options.noise, options.weights, response.notes)


def _of_response(
    response: Response, noise: ArrayLike | None, weights: ArrayLike | None, notes: tuple[str, ...]
) -> Subject:
    shape, reference = response.values.shape, response.reference_impedance
    values = scattering_of(response.kind, response.values, reference)
    levels = None if noise is None else _per_value(noise, "noise", shape)
    if levels is not None and levels.max() < _LEAST_NOISE * (rms(values) or 1):
        raise InputError("the noise is far below the data's own rounding. Leave it out.")
    return Subject(
        response.frequencies,
        values,
        "transfer" if response.kind == "transfer" else "S",
        reference,
        notes,
        _per_value(1 if weights is None else weights, "weights", shape),
        levels,
        port_names=response.port_names,
    )


def _per_value(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """As [frequency, row, column], or as [frequency, 1, 1] where the entries are all alike."""
    array, count = real_array(given, name), shape[0]
    if array.shape == (count,):
        array = array[:, None, None]
    elif array.shape == shape[:2] and shape[2] == 1 and array.shape != shape[1:]:
        array = array[:, :, None]
    if array.shape not in ((), (count, 1, 1), shape[1:], (1, *shape[1:]), shape):
        raise InputError(
            f"{name} has shape {array.shape}. Give one value, ({count},) for one per frequency, "
            f"{shape[1:]} for one per entry, or {shape}."
        )
    if (array < 0).any() or not array.any():
        raise InputError(f"{name} must not be negative, nor zero everywhere. Give sizes above 0.")
    array = np.broadcast_to(array, shape)
    return array[:, :1, :1].copy() if (array == array[:, :1, :1]).all() else array.copy()
