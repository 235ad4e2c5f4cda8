"""Making any stable model passive, at the least cost on given data."""

import numpy as np

from polewright._arrays import rms
from polewright._bases.modes import minimal_terms
from polewright._bases.samples import Samples, frequency_unit
from polewright._data.response import as_scattering
from polewright._errors import InputError
from polewright._linalg import one_thread
from polewright._models.model import Model, extras_of, model_from, rational_of
from polewright._passivity.check import is_passive, require_resolvable, scattering_expansion
from polewright._passivity.enforce import enforce
from polewright._readers.sources import Source, as_response

# Guards and ridge are set for the model's error, held within these.
_LOWEST_LEVEL, _HIGHEST_LEVEL = 1e-6, 1e-3


def enforce_passivity(model: Model, data: Source) -> Model:
    """The passive model with the same poles that differs least at the data's frequencies.

    A passive model comes back as it is, and a reciprocal one stays reciprocal. A fit by `mfd`
    keeps its number of states instead.
    """
    expansion, response = scattering_expansion(model), as_response(data)
    if response.kind == "transfer":
        raise InputError("the data is a transfer matrix. Give the model's S, Y or Z parameters.")
    if response.ports != model.ports:
        raise InputError(
            f"the model has {model.ports} ports but the data has {response.ports}. "
            "Give the data that the model was fitted to."
        )
    if not (model.poles.real < 0).all():
        raise InputError("the model is unstable, so no residues make it passive. Fit it again.")
    require_resolvable(expansion)
    hertz, values = response.frequencies, as_scattering(response, model.reference_impedance)
    unit = frequency_unit(hertz)
    with one_thread():
        if is_passive(expansion):
            return model
        error = min(rms(model(hertz) - values), _HIGHEST_LEVEL)
        scaled = expansion.stretched(1 / unit)
        samples = Samples.guarded(2 * np.pi * hertz / unit, np.ones(len(hertz)))
        span = samples.norm(max(error, _LOWEST_LEVEL), model.ports).span(scaled.poles)
        terms = minimal_terms(scaled) if rational_of(model).minimal else None
        passive = enforce(scaled, span, error, len(hertz), terms=terms).model
    extras = extras_of(model)
    extras.pop("fit", None)  # those figures were another model's
    rational = rational_of(model)._replace(expansion=passive.stretched(unit))
    return model_from(rational, "S", model.reference_impedance, model.band, extras)
