"""The linear elements that every circuit is made of, whichever language it is then written in.

Waves are carried as node voltages, a = (V + RI)/2 and b = (V - RI)/2. A port is then its
reference resistor beside a current 2b/R, and a = V - b. Each b is a sum of currents into one ohm.
Inner nodes have a prefix, as a deck's global nodes would capture plain names.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from polewright._arrays import Complexes, Floats

# Some simulators read a smaller exponent as an error.
NEGLIGIBLE = 1e-30
# Gives a pin a DC path, and loads it no more than a simulator's own gmin does.
LEAK_OHMS = 1e12


class Resistor(NamedTuple):
    """From the node to the reference."""

    label: str
    node: str
    ohms: float


class Capacitor(NamedTuple):
    """From the node to the reference."""

    node: str
    farads: float


class Current(NamedTuple):
    """Flows into the node, in proportion to the control node's voltage.

    In a swept model the gain is a sum of products, which are listed with their signs.
    """

    node: str
    control: str
    siemens: float | list[str]


class Follower(NamedTuple):
    """Holds the node at the voltage between two others."""

    label: str
    node: str
    plus: str
    minus: str = "ref"


class Slope(NamedTuple):
    """Holds the node at the control's rate of change, times so many seconds."""

    node: str
    control: str
    seconds: float


# A text is a comment.
Element = Resistor | Capacitor | Current | Follower | Slope | str


class Circuit(NamedTuple):
    """The pins before the reference, and what lies behind them."""

    pins: list[str]
    elements: list[Element]


def numbered(prefix: str, count: int) -> list[str]:
    """Names with the numbers from 1 up."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def ports(references: Floats, share: float = 2.0) -> Iterator[Element]:
    """From the pins p1, p2... to pw_a1 and pw_b1, pw_a2...: RI = V - share b, and a = V - b."""
    for port, ohms in enumerate(references.tolist(), 1):
        yield f"port {port}"
        yield Resistor(f"p{port}", f"p{port}", ohms)
        yield Current(f"p{port}", f"pw_b{port}", share / ohms)
        yield Follower(f"a{port}", f"pw_a{port}", f"p{port}", f"pw_b{port}")
        yield Resistor(f"b{port}", f"pw_b{port}", 1.0)


def state(
    label: str,
    pole: complex,
    drives: Mapping[str, complex],
    residues: Complexes,
    outputs: Callable[[str, Floats], Iterator[Element]],
) -> Iterator[Element]:
    """The state z = x + jy obeys dz/dt = p z - a Re p, so it stays near its drive a in size.

    `outputs` connects one of its nodes, given the gains that the residues mean for it.
    """
    size, damping = abs(pole), -pole.real
    x, y = f"pw_x{label}", f"pw_y{label}"
    gains = residues * ((2 if pole.imag else 1) / damping)
    for node, part, gain in [(x, 1, gains.real), (y, -1j, -gains.imag)][: 2 if pole.imag else 1]:
        yield Capacitor(node, 1 / size)
        yield Resistor(node, node, size / damping)
        for drive, share in drives.items():
            if abs(siemens := (part * share).real * damping / size) > NEGLIGIBLE:
                yield Current(node, drive, siemens)
        yield from outputs(node, gain)
    if pole.imag:
        yield Current(x, y, -pole.imag / size)
        yield Current(y, x, pole.imag / size)
