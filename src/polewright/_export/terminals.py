"""How each kind of model meets its pins.

Every circuit has the same core, from the node voltages a to the node voltages b. They are:

    S         the incident and the reflected waves
    Y         V and R I
    Z         R I and V - R I, so that no port is an ideal source in a loop with the user's own
    transfer  the inputs and the outputs

For Y and Z, R is near the port's own impedance, so a and b are alike in size whatever the part.
With one ohm for a milliohm part, rounding in their difference stalls a transient run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polewright._arrays import Floats
from polewright._export.elements import (
    LEAK_OHMS,
    Current,
    Element,
    Follower,
    Resistor,
    numbered,
    ports,
)
from polewright._models.model import Model

# Beyond any real part: keeps R finite where the model is all but zero.
_OHMS = (1e-9, 1e12)
# Simulators silently raise a much smaller resistor, so a source conducts what this one does not.
_SMALLEST_RESISTOR = 1.0
_LEVEL_SAMPLES = 31
# Stands in for the low end of a band that starts at DC, as a share of its top.
_LOWEST = 1e-6


class Terminals(NamedTuple):
    """The core must give the model times `scale`, entry by entry, plus `offset`."""

    elements: Iterator[Element]
    scale: Floats | float = 1.0
    offset: Floats | float = 0.0


def pins_of(model: Model) -> list[str]:
    """Those before the reference."""
    rows, columns = model.constant.shape
    if model.kind == "transfer":
        return numbered("in", columns) + numbered("out", rows)
    return numbered("p", rows)


def terminals_of(model: Model) -> Terminals:
    """What joins the pins to the core."""
    if model.kind == "transfer":
        return Terminals(_buffers(*model.constant.shape))
    if model.kind == "S":
        root = np.sqrt(model.reference_impedance)
        return Terminals(ports(model.reference_impedance), root[:, None] / root)
    ohms = _levels(model)
    if model.kind == "Z":
        return Terminals(_impedance_ports(ohms), 1 / ohms, -np.eye(model.ports))
    refund = 0.0 if leaks(model) else -np.diag(ohms) / LEAK_OHMS
    return Terminals(_admittance_ports(ohms), ohms[:, None], refund)


def leaks(model: Model) -> bool:
    """Whether a Y model needs the leaks at its pins. If it has DC paths, they are cancelled."""
    conductance = model(0).real
    least = np.linalg.eigvalsh(conductance + conductance.T)[0] / 2
    rounding = np.finfo(float).eps * model.ports * np.abs(conductance).max()
    return bool(least < max(1 / LEAK_OHMS, rounding))


def _levels(model: Model) -> Floats:
    """Each port's median impedance, or its reference where the model shows none."""
    if model.band and (top := model.band[1]):
        hertz = np.geomspace(max(model.band[0], _LOWEST * top), top, _LEVEL_SAMPLES)
    else:
        hertz = np.append(np.abs(model.poles), 0) / (2 * np.pi)
    sizes = np.median(np.abs(np.diagonal(model(hertz), axis1=1, axis2=2)), axis=0)
    ohms = model.reference_impedance.copy()
    np.power(sizes, 1 if model.kind == "Z" else -1, out=ohms, where=sizes > 0)
    return np.clip(ohms, *_OHMS)


def _impedance_ports(levels: Floats) -> Iterator[Element]:
    for element in ports(levels, share=1.0):
        if isinstance(element, Resistor) and element.ohms < _SMALLEST_RESISTOR:
            yield element._replace(ohms=_SMALLEST_RESISTOR)
            yield Current(element.node, element.node, 1 / _SMALLEST_RESISTOR - 1 / element.ohms)
        else:
            yield element


def _admittance_ports(levels: Floats) -> Iterator[Element]:
    for port, ohms in enumerate(levels.tolist(), 1):
        yield f"port {port}"
        yield from _sensed(f"p{port}", port)
        yield Current(f"p{port}", f"pw_b{port}", -1 / ohms)
        yield Resistor(f"b{port}", f"pw_b{port}", 1.0)


def _buffers(outputs: int, inputs: int) -> Iterator[Element]:
    yield "inputs and outputs"
    for pin in range(1, inputs + 1):
        yield from _sensed(f"in{pin}", pin)
    for pin in range(1, outputs + 1):
        yield Resistor(f"b{pin}", f"pw_b{pin}", 1.0)
        yield Follower(f"b{pin}", f"out{pin}", f"pw_b{pin}")


def _sensed(pin: str, number: int) -> Iterator[Element]:
    yield Resistor(pin, pin, LEAK_OHMS)
    yield Follower(f"a{number}", f"pw_a{number}", pin)
