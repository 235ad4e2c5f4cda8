"""A portable SPICE subcircuit: resistors, capacitors and linear controlled sources.

Waves are carried as node voltages, a = (V + RI)/2 and b = (V - RI)/2. A port is then its
reference resistor beside a current 2b/R, and a = V - b. The incident waves drive the states,
and each b is a sum of currents into one ohm. Inner nodes have a prefix, as a
deck's global nodes would capture plain names.

A transfer matrix is the same core, with a as its input voltages and b as its output voltages.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.modes import Modes
from polewright._errors import InputError
from polewright._export.spice_header import header
from polewright._files import FilePath, as_path, write_files
from polewright._linalg import one_thread
from polewright._models.model import Model, rational_of
from polewright._passivity.check import is_passive

_LINE_WIDTH = 80
_LONGEST_NAME = 60
# ngspice acts on these words wherever they stand.
_RESERVED = ("gnd", "temper")
# Gives a transfer model's inputs a DC path, and loads nothing.
_INPUT_OHMS = 1e12
# Some simulators read a smaller exponent as an error.
_NEGLIGIBLE = 1e-30


def write_spice(model: Model, path: FilePath, *, name: str | None = None) -> None:
    """Write a subcircuit whose pins are the ports, then their reference.

    It takes the name given, or else the file's, changed where SPICE would not accept it. A
    transfer model maps voltages to voltages, and has its inputs, then its outputs, for ports.
    """
    file, expansion = as_path(path), rational_of(model).expansion
    if not (model.poles.real < 0).all():
        raise InputError(
            "the model is unstable, so its netlist would blow up in any transient run. "
            "Fit the data again."
        )
    with one_thread():
        passive = model.kind == "S" and is_passive(expansion)
    write_files({file: netlist(model, file.stem if name is None else str(name), passive)})


def subcircuit_name(title: str) -> str:
    """The nearest name that every simulator takes."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")[:_LONGEST_NAME]
    return (
        name
        if name[:1].isalpha() and name.lower() not in _RESERVED
        else f"model_{name}".rstrip("_")
    )


def netlist(model: Model, title: str, passive: bool) -> str:
    """The netlist's text, for a stable model whose passivity has been decided."""
    name, (rows, columns) = subcircuit_name(title), model.constant.shape
    expansion, polynomial, minimal = rational_of(model)
    if model.kind == "S":
        pins, root = _numbered("p", rows), np.sqrt(model.reference_impedance)
        expansion = expansion.with_flat(expansion.coefficients * (root[:, None] / root))
        terminals = _ports(model.reference_impedance)
    else:
        pins = _numbered("in", columns) + _numbered("out", rows)
        terminals = _buffers(rows, columns)

    lines = _wrapped(header(model, name, passive), "* ", "* ")
    lines += _wrapped([f".subckt {name} {' '.join(pins)} ref"], "", "+ ")
    lines += [*terminals, "* direct terms"]
    top = 2 * np.pi * model.band[1] if model.band else 0.0
    for column, drive in enumerate(_numbered("pw_a", columns)):
        lines += _outputs(drive, expansion.coefficients[-1, :, column].tolist())
        lines += _derivatives(drive, polynomial[:, :, column], top or 1.0)
    lines.append("* states")
    owners, outputs, inputs = Modes.of(expansion) if minimal else Modes.per_input(expansion)
    modes = zip(expansion.poles[owners].tolist(), outputs, inputs, strict=True)
    for label, mode in enumerate(modes, 1):
        lines += _section(label, *mode)
    return "\n".join([*lines, f".ends {name}", ""])


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _wrapped(paragraphs: list[str], first: str, later: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_LINE_WIDTH, first, later, break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _ports(references: Floats) -> Iterator[str]:
    for port, ohms in enumerate(references.tolist(), 1):
        yield f"* port {port}"
        yield f"Rp{port} p{port} ref {ohms:.16e}"
        yield _current(f"p{port}", f"pw_b{port}", 2 / ohms)
        yield f"Ea{port} pw_a{port} ref p{port} pw_b{port} {1:.16e}"
        yield f"Rb{port} pw_b{port} ref {1:.16e}"


def _buffers(outputs: int, inputs: int) -> Iterator[str]:
    yield "* inputs and outputs"
    for pin in range(1, inputs + 1):
        yield f"Rin{pin} in{pin} ref {_INPUT_OHMS:.16e}"
        yield f"Ea{pin} pw_a{pin} ref in{pin} ref {1:.16e}"
    for pin in range(1, outputs + 1):
        yield f"Rb{pin} pw_b{pin} ref {1:.16e}"
        yield f"Eb{pin} out{pin} ref pw_b{pin} ref {1:.16e}"


def _section(label: int, pole: complex, outputs: Complexes, inputs: Complexes) -> Iterator[str]:
    """The state z = x + jy obeys dz/dt = p z - (inputs . a) Re p, so it stays near a in size."""
    size, damping = abs(pole), -pole.real
    x, y = f"pw_x{label}", f"pw_y{label}"
    drives = inputs * (damping / size)
    gains = outputs * ((2 if pole.imag else 1) / damping)
    parts = [(x, drives.real, gains.real), (y, drives.imag, -gains.imag)]
    for node, drive, gain in parts[: 2 if pole.imag else 1]:
        yield f"C{node} {node} ref {1 / size:.16e}"
        yield f"R{node} {node} ref {size / damping:.16e}"
        for column in np.flatnonzero(np.abs(drive) > _NEGLIGIBLE):
            yield _current(node, f"pw_a{column + 1}", drive[column])
        yield from _outputs(node, gain.tolist())
    if pole.imag:
        yield _current(x, y, -pole.imag / size)
        yield _current(y, x, pole.imag / size)


def _derivatives(drive: str, polynomial: Floats, unit: float) -> Iterator[str]:
    """Each stage reads the current of a capacitor, and so multiplies by s over the unit."""
    before = drive
    for power, gains in enumerate(polynomial, 1):
        node = f"{drive}d{power}"
        yield f"C{node} {before} {node}i {1 / unit:.16e}"
        yield f"V{node} {node}i ref 0"
        yield f"H{node} {node} ref V{node} {1:.16e}"
        yield from _outputs(node, (gains * unit**power).tolist())
        before = node


def _outputs(control: str, gains: list[float]) -> Iterator[str]:
    for port, gain in enumerate(gains, 1):
        if abs(gain) > _NEGLIGIBLE:
            yield _current(f"pw_b{port}", control, gain)


def _current(node: str, control: str, siemens: float) -> str:
    """A current into the node, in proportion to the control node's voltage."""
    return f"G{node}_{control} ref {node} {control} ref {siemens:.16e}"
