"""The lines that every netlist is made of.

Waves are carried as node voltages, a = (V + RI)/2 and b = (V - RI)/2. A port is then its
reference resistor beside a current 2b/R, and a = V - b. Each b is a sum of currents into one ohm.
Inner nodes have a prefix, as a deck's global nodes would capture plain names.
"""

import textwrap
from collections.abc import Callable, Iterator, Mapping

from polewright._arrays import Complexes, Floats

_LINE_WIDTH = 80
# Some simulators read a smaller exponent as an error.
NEGLIGIBLE = 1e-30


def numbered(prefix: str, count: int) -> list[str]:
    """Names with the numbers from 1 up."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def wrapped(paragraphs: list[str], first: str, later: str) -> list[str]:
    """Lines of a length that every simulator takes, with these prefixes."""
    wrapper = textwrap.TextWrapper(_LINE_WIDTH, first, later, break_on_hyphens=False)
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def ports(references: Floats) -> Iterator[str]:
    """From the pins p1, p2... to the waves pw_a1 and pw_b1, pw_a2..."""
    for port, ohms in enumerate(references.tolist(), 1):
        yield f"* port {port}"
        yield f"Rp{port} p{port} ref {ohms:.16e}"
        yield current(f"p{port}", f"pw_b{port}", 2 / ohms)
        yield f"Ea{port} pw_a{port} ref p{port} pw_b{port} {1:.16e}"
        yield f"Rb{port} pw_b{port} ref {1:.16e}"


def state(
    label: str,
    pole: complex,
    drives: Mapping[str, complex],
    residues: Complexes,
    outputs: Callable[[str, Floats], Iterator[str]],
) -> Iterator[str]:
    """The state z = x + jy obeys dz/dt = p z - a Re p, so it stays near its drive a in size.

    `outputs` connects one of its nodes, given the gains that the residues mean for it.
    """
    size, damping = abs(pole), -pole.real
    x, y = f"pw_x{label}", f"pw_y{label}"
    gains = residues * ((2 if pole.imag else 1) / damping)
    for node, part, gain in [(x, 1, gains.real), (y, -1j, -gains.imag)][: 2 if pole.imag else 1]:
        yield f"C{node} {node} ref {1 / size:.16e}"
        yield f"R{node} {node} ref {size / damping:.16e}"
        for drive, share in drives.items():
            if abs(siemens := (part * share).real * damping / size) > NEGLIGIBLE:
                yield current(node, drive, siemens)
        yield from outputs(node, gain)
    if pole.imag:
        yield current(x, y, -pole.imag / size)
        yield current(y, x, pole.imag / size)


def current(node: str, control: str, siemens: float | str) -> str:
    """A current into the node, in proportion to the control node's voltage."""
    gain = siemens if isinstance(siemens, str) else f"{siemens:.16e}"
    return f"G{node}_{control} ref {node} {control} ref {gain}"
