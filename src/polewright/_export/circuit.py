"""An ordinary model as a circuit, in block-diagonal state-space form."""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Floats
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import order_of
from polewright._bases.modes import Modes
from polewright._export.elements import (
    NEGLIGIBLE,
    Circuit,
    Current,
    Element,
    Slope,
    numbered,
    state,
)
from polewright._export.terminals import pins_of, terminals_of
from polewright._models.model import Model, rational_of
from polewright._threads import one_thread


def circuit_of(model: Model) -> Circuit:
    """The circuit of a stable model of any kind."""
    expansion, polynomial, minimal = rational_of(model)
    terminals, scale, offset = terminals_of(model)
    expansion = expansion.with_flat(expansion.coefficients * scale)
    direct, polynomial = expansion.coefficients[-1] + offset, polynomial * scale
    waves, unit = numbered("pw_a", direct.shape[1]), _frequency_unit(model, polynomial)

    elements = [*terminals, "direct terms"]
    for column, drive in enumerate(waves):
        elements += _outputs(drive, direct[:, column])
        elements += _derivatives(drive, polynomial[:, :, column], unit)
    elements.append("states")
    owners, outputs, inputs = _modes(expansion, minimal)
    for label, pole in enumerate(expansion.poles[owners].tolist()):
        drives = {waves[column]: inputs[label, column] for column in np.flatnonzero(inputs[label])}
        elements += state(str(label + 1), pole, drives, outputs[label], _outputs)
    return Circuit(pins_of(model), elements)


def state_count(model: Model) -> int:
    """The number of states in the model's circuit."""
    expansion, _, minimal = rational_of(model)
    return order_of(expansion.poles[_modes(expansion, minimal).owners])


def _modes(expansion: Expansion, minimal: bool) -> Modes:
    with one_thread():
        return Modes.of(expansion) if minimal else Modes.fastest(expansion)


def _frequency_unit(model: Model, polynomial: Floats) -> float:
    """The top of the band in rad/s, or else where a proportional term reaches the port's level."""
    if model.band and model.band[1]:
        return 2 * np.pi * model.band[1]
    return 1 / np.abs(polynomial).max() if model.kind != "transfer" and polynomial.any() else 1.0


def _derivatives(drive: str, polynomial: Floats, unit: float) -> Iterator[Element]:
    """Each stage multiplies by s over the unit."""
    before = drive
    for power, gains in enumerate(polynomial if polynomial.any() else (), 1):
        node = f"{drive}d{power}"
        yield Slope(node, before, 1 / unit)
        yield from _outputs(node, gains * unit**power)
        before = node


def _outputs(control: str, gains: Floats) -> Iterator[Element]:
    for port, gain in enumerate(gains.tolist(), 1):
        if abs(gain) > NEGLIGIBLE:
            yield Current(f"pw_b{port}", control, gain)
