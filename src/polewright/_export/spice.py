"""A portable SPICE subcircuit: resistors, capacitors and linear controlled sources.

Waves are carried as node voltages, a = (V + RI)/2 and b = (V - RI)/2. A port is then its
reference resistor beside a current 2b/R, and a = V - b. Each incident wave drives its own copy
of the poles, and each b is a sum of currents into one ohm. The wave nodes have a prefix, as a
deck's global nodes would capture plain names.
"""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

import numpy as np

from polewright._arrays import Complexes
from polewright._bases.fractions import residues_of
from polewright._errors import InputError
from polewright._files import FilePath, as_path, write_files
from polewright._linalg import one_thread
from polewright._models.model import Model, expansion_of, extras_of
from polewright._passivity.check import is_passive

_LINE_WIDTH = 80
_LONGEST_NAME = 60
# ngspice acts on these words wherever they stand.
_RESERVED = ("gnd", "temper")
# The trapezoidal rule shifts a frequency by (pi f h)^2 / 3: under 1% at this many steps a period.
_STEPS_PER_PERIOD = 20
# The largest shift that a sharp resonance may suffer, in half-widths.
_LARGEST_DETUNING = 0.1
# Some simulators read a smaller exponent as an error.
_NEGLIGIBLE = 1e-30


def write_spice(model: Model, path: FilePath, *, name: str | None = None) -> None:
    """Write a subcircuit whose pins are the ports, then their reference.

    It takes the name given, or else the file's, changed where SPICE would not accept it.
    """
    file, expansion = as_path(path), expansion_of(model)
    if not (model.poles.real < 0).all():
        raise InputError(
            "the model is unstable, so its netlist would blow up in any transient run. "
            "Fit the data again."
        )
    with one_thread():
        passive = is_passive(expansion)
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
    expansion = expansion_of(model)
    name, ports = subcircuit_name(title), range(1, model.ports + 1)
    root = np.sqrt(model.reference_impedance)
    to_volts = root[:, None] / root
    residues, constant = residues_of(*expansion) * to_volts, model.constant * to_volts

    lines = _wrapped(_header(model, name, passive), "* ", "* ")
    lines += _wrapped([f".subckt {name} {' '.join(f'p{port}' for port in ports)} ref"], "", "+ ")
    for port, ohms in zip(ports, model.reference_impedance.tolist(), strict=True):
        lines += _port(port, ohms)
        lines += _outputs(f"pw_a{port}", constant[:, port - 1].tolist())
        for index, pole in enumerate(expansion.poles.tolist(), 1):
            lines += _section(
                f"{port}_{index}", f"pw_a{port}", pole, residues[index - 1, :, port - 1]
            )
    return "\n".join([*lines, f".ends {name}", ""])


def _header(model: Model, name: str, passive: bool) -> list[str]:
    ohms = model.reference_impedance
    references = " ".join(f"{value:g}" for value in (ohms[:1] if (ohms == ohms[0]).all() else ohms))
    return [
        f"{name}: {model.ports}-port model of order {model.order}, by Polewright",
        f"Pins: the ports in order, then their common reference. Fitted at {references} ohm.",
        *([f"Data from {model.band[0]:g} to {model.band[1]:g} Hz."] if model.band else []),
        *_accuracy(model),
        _safety(passive),
        _time_step(model),
        "Noise: the resistors here are not the device's. They make thermal noise that has no "
        "physical meaning, so leave this model out of noise analyses.",
    ]


def _accuracy(model: Model) -> list[str]:
    match extras_of(model):
        case {"fit": {"rms_error": float(rms), "max_error": float(worst)}}:
            return [f"Error in S: {rms:.1e} rms, {worst:.1e} at worst."]
    return []


def _safety(passive: bool) -> str:
    if passive:
        return "Passive from DC to infinity."
    return "NOT PASSIVE: stable by itself, but it may oscillate or blow up under some loads."


def _time_step(model: Model) -> str:
    if not model.order:
        return "Largest safe time step: any, as the model has no memory."
    top = 2 * np.pi * model.band[1] if model.band else 0.0
    top = top or np.abs(model.poles).max()
    step = 2 * np.pi / (_STEPS_PER_PERIOD * top)
    ringing = model.poles[(model.poles.imag > 0) & (model.poles.imag <= top)]
    sharp = np.sqrt(12 * _LARGEST_DETUNING * -ringing.real / ringing.imag**3)
    return (
        f"Largest safe time step: {sharp.min(initial=step):.1e} s, for accuracy up to "
        f"{top / (2 * np.pi):g} Hz with trapezoidal integration."
    )


def _wrapped(paragraphs: list[str], first: str, later: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_LINE_WIDTH, first, later, break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _port(port: int, ohms: float) -> Iterator[str]:
    yield f"* port {port}"
    yield f"Rp{port} p{port} ref {ohms:.16e}"
    yield _current(f"p{port}", f"pw_b{port}", 2 / ohms)
    yield f"Ea{port} pw_a{port} ref p{port} pw_b{port} {1:.16e}"
    yield f"Rb{port} pw_b{port} ref {1:.16e}"


def _section(label: str, drive: str, pole: complex, residues: Complexes) -> Iterator[str]:
    """The state z = x + jy obeys dz/dt = p z - a Re p, which keeps it near the drive in size."""
    size, damping = abs(pole), -pole.real
    x, y = f"x{label}", f"y{label}"
    for node in (x, y) if pole.imag else (x,):
        yield f"C{node} {node} ref {1 / size:.16e}"
        yield f"R{node} {node} ref {size / damping:.16e}"
    yield _current(x, drive, damping / size)
    gains = residues * ((2 if pole.imag else 1) / damping)
    yield from _outputs(x, gains.real.tolist())
    if pole.imag:
        yield _current(x, y, -pole.imag / size)
        yield _current(y, x, pole.imag / size)
        yield from _outputs(y, (-gains.imag).tolist())


def _outputs(control: str, gains: list[float]) -> Iterator[str]:
    for port, gain in enumerate(gains, 1):
        if abs(gain) > _NEGLIGIBLE:
            yield _current(f"pw_b{port}", control, gain)


def _current(node: str, control: str, siemens: float) -> str:
    """A current into the node, in proportion to the control node's voltage."""
    return f"G{node}_{control} ref {node} {control} ref {siemens:.16e}"
