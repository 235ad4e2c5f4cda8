"""The comments at the top of a netlist."""

import json

import numpy as np

from polewright._bases.chebyshev import grid
from polewright._models.model import Model
from polewright._models.swept import SweptModel, values_at
from polewright._units import shape_text

# The trapezoidal rule shifts a frequency by (pi f h)^2 / 3: under 1% at this many steps a period.
_STEPS_PER_PERIOD = 20
# The largest shift that a sharp resonance may suffer, in half-widths.
_LARGEST_DETUNING = 0.1
_NOISE = (
    "Noise: the resistors here are not the device's. They make thermal noise that has no "
    "physical meaning, so leave this model out of noise analyses."
)


def header(model: Model, name: str, passive: bool) -> list[str]:
    """The paragraphs, unwrapped."""
    network = model.kind == "S"
    shape = f"{model.ports}-port" if network else shape_text(model.kind, model.constant.shape)
    return [
        f"{name}: {shape} model of order {model.order}, by Polewright",
        _pins(model),
        *([f"Data from {model.band[0]:g} to {model.band[1]:g} Hz."] if model.band else []),
        *_accuracy(model),
        *([_safety(passive)] if network else []),
        _time_step(model),
        _NOISE,
    ]


def swept_header(model: SweptModel, name: str, names: list[str], safety: str) -> list[str]:
    """The same for a swept model, whose parameters have these names in the netlist."""
    corners = (values_at(model.parameters, point) for point in grid((2,) * len(names)))
    frozen = [model.at(**values) for values in corners]
    return [
        f"{name}: {model.ports}-port model of order {model.order}, by Polewright",
        _pins(frozen[0]),
        *(
            f"Parameter {own}: from {parameter.low:.12g} to {parameter.high:.12g}."
            for own, parameter in zip(names, model.parameters, strict=True)
        ),
        "KEEP WITHIN THAT RANGE. Nothing here checks it, and outside it the model may be unstable.",
        f"Data from {model.band[0]:g} to {model.band[1]:g} Hz.",
        *_accuracy(model),
        safety,
        _time_step(min(frozen, key=lambda corner: _longest_step(corner) if corner.order else 0)),
        _NOISE,
    ]


def safety_over_range(passive: bool, proved: bool) -> str:
    """What a swept model's header says of its passivity."""
    basis = "Proved" if proved else "Sampled, not proved,"
    return f"{_safety(passive)} {basis} over the whole range of the parameters."


def _pins(model: Model) -> str:
    if model.kind == "transfer":
        return "Pins: the input voltages, the output voltages, then their common reference."
    ohms = model.reference_impedance
    references = " ".join(f"{value:g}" for value in (ohms[:1] if (ohms == ohms[0]).all() else ohms))
    return f"Pins: the ports in order, then their common reference. Fitted at {references} ohm."


def _accuracy(model: Model | SweptModel) -> list[str]:
    match json.loads(model._extras):
        case {"fit": {"rms_error": float(rms), "max_error": float(worst)}}:
            quantity = " in S" if model.kind == "S" else ""
            return [f"Error{quantity}: {rms:.1e} rms, {worst:.1e} at worst."]
    return []


def _safety(passive: bool) -> str:
    if passive:
        return "Passive from DC to infinity."
    return "NOT PASSIVE: stable by itself, but it may oscillate or blow up under some loads."


def _time_step(model: Model) -> str:
    if not model.order:
        short = "short against the input's changes, as the model differentiates them"
        rule = short if len(model.polynomial) else "any, as the model has no memory"
        return f"Largest safe time step: {rule}."
    return (
        f"Largest safe time step: {_longest_step(model):.1e} s, for accuracy up to "
        f"{_top(model) / (2 * np.pi):g} Hz with trapezoidal integration."
    )


def _top(model: Model) -> float:
    return (2 * np.pi * model.band[1] if model.band else 0.0) or np.abs(model.poles).max()


def _longest_step(model: Model) -> float:
    top = _top(model)
    ringing = model.poles[(model.poles.imag > 0) & (model.poles.imag <= top)]
    sharp = np.sqrt(12 * _LARGEST_DETUNING * -ringing.real / ringing.imag**3)
    return sharp.min(initial=2 * np.pi / (_STEPS_PER_PERIOD * top))
