"""A portable SPICE subcircuit: resistors, capacitors and linear controlled sources.

A transfer matrix has the same core as a network, with its input voltages for the incident waves
and its output voltages for the reflected ones.
"""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Floats
from polewright._bases.modes import Modes
from polewright._export.elements import NEGLIGIBLE, current, numbered, ports, state, wrapped
from polewright._export.names import subcircuit_name
from polewright._export.spice_header import header
from polewright._models.model import Model, rational_of

# Gives a transfer model's inputs a DC path, and loads nothing.
_INPUT_OHMS = 1e12


def netlist(model: Model, title: str, passive: bool) -> str:
    """The netlist's text, for a stable model whose passivity has been decided."""
    name, (rows, columns) = subcircuit_name(title), model.constant.shape
    expansion, polynomial, minimal = rational_of(model)
    if model.kind == "S":
        pins, root = numbered("p", rows), np.sqrt(model.reference_impedance)
        expansion = expansion.with_flat(expansion.coefficients * (root[:, None] / root))
        terminals = ports(model.reference_impedance)
    else:
        pins = numbered("in", columns) + numbered("out", rows)
        terminals = _buffers(rows, columns)

    lines = wrapped(header(model, name, passive), "* ", "* ")
    lines += wrapped([f".subckt {name} {' '.join(pins)} ref"], "", "+ ")
    lines += [*terminals, "* direct terms"]
    top = 2 * np.pi * model.band[1] if model.band else 0.0
    for column, drive in enumerate(numbered("pw_a", columns)):
        lines += _outputs(drive, expansion.coefficients[-1, :, column])
        lines += _derivatives(drive, polynomial[:, :, column], top or 1.0)
    lines.append("* states")
    owners, outputs, inputs = Modes.of(expansion) if minimal else Modes.per_input(expansion)
    waves = numbered("pw_a", columns)
    for label, pole in enumerate(expansion.poles[owners].tolist()):
        drives = {waves[column]: inputs[label, column] for column in np.flatnonzero(inputs[label])}
        lines += state(str(label + 1), pole, drives, outputs[label], _outputs)
    return "\n".join([*lines, f".ends {name}", ""])


def _buffers(outputs: int, inputs: int) -> Iterator[str]:
    yield "* inputs and outputs"
    for pin in range(1, inputs + 1):
        yield f"Rin{pin} in{pin} ref {_INPUT_OHMS:.16e}"
        yield f"Ea{pin} pw_a{pin} ref in{pin} ref {1:.16e}"
    for pin in range(1, outputs + 1):
        yield f"Rb{pin} pw_b{pin} ref {1:.16e}"
        yield f"Eb{pin} out{pin} ref pw_b{pin} ref {1:.16e}"


def _derivatives(drive: str, polynomial: Floats, unit: float) -> Iterator[str]:
    """Each stage reads the current of a capacitor, and so multiplies by s over the unit."""
    before = drive
    for power, gains in enumerate(polynomial, 1):
        node = f"{drive}d{power}"
        yield f"C{node} {before} {node}i {1 / unit:.16e}"
        yield f"V{node} {node}i ref 0"
        yield f"H{node} {node} ref V{node} {1:.16e}"
        yield from _outputs(node, gains * unit**power)
        before = node


def _outputs(control: str, gains: Floats) -> Iterator[str]:
    for port, gain in enumerate(gains.tolist(), 1):
        if abs(gain) > NEGLIGIBLE:
            yield current(f"pw_b{port}", control, gain)
