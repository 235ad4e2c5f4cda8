"""A portable SPICE subcircuit: resistors, capacitors and linear controlled sources."""

from collections.abc import Iterable, Iterator

from polewright._export.circuit import circuit_of
from polewright._export.dialects import HSPICE, SPICE, Dialect
from polewright._export.elements import (
    Capacitor,
    Circuit,
    Current,
    Element,
    Follower,
    Resistor,
    Slope,
)
from polewright._export.lines import total, wrapped
from polewright._export.names import subcircuit_name
from polewright._export.spice_header import header
from polewright._models.model import Model

# HSPICE cannot continue a quoted expression with a plus sign, so each is kept short and whole.
_PRODUCTS_PER_QUOTE = 7


def netlist(model: Model, title: str, passive: bool, dialect: Dialect = SPICE) -> str:
    """The netlist's text, for a stable model whose passivity has been decided."""
    name = subcircuit_name(title)
    return subcircuit(name, header(model, name, passive, dialect), circuit_of(model), dialect)


def subcircuit(
    name: str,
    comments: list[str],
    circuit: Circuit,
    dialect: Dialect,
    defaults: Iterable[str] = (),
    definitions: Iterable[tuple[str, str]] = (),
) -> str:
    """The whole file. `defaults` end the first statement, and `definitions` follow it."""
    head = " ".join([".subckt", name, *circuit.pins, "ref", *defaults])
    body = [f".param {own}={_expression(value, dialect)}" for own, value in definitions]
    body += (line for element in circuit.elements for line in _statements(element, dialect))
    lines = wrapped(comments, "* ", "* ") + wrapped([head], "", "+ ")
    lines += body if dialect is HSPICE else wrapped(body, "", "+ ")
    return "\n".join([*lines, f".ends {name}", ""])


def _statements(element: Element, dialect: Dialect) -> Iterator[str]:
    match element:
        case Current(node, control, siemens):
            for suffix, gain in _gains(siemens, dialect):
                yield f"G{node}_{control}{suffix} ref {node} {control} ref {gain}"
        case Resistor(label, node, ohms):
            yield f"R{label} {node} ref {ohms:.16e}"
        case Capacitor(node, farads):
            yield f"C{node} {node} ref {farads:.16e}"
        case Follower(label, node, plus, minus):
            yield f"E{label} {node} ref {plus} {minus} {1:.16e}"
        case Slope(node, control, seconds):  # by reading the current of a capacitor
            yield f"C{node} {control} {node}i {seconds:.16e}"
            yield f"V{node} {node}i ref 0"
            yield f"H{node} {node} ref V{node} {1:.16e}"
        case _:
            yield f"* {element}"


def _gains(siemens: float | list[str], dialect: Dialect) -> Iterator[tuple[str, str]]:
    """The gains of sources in parallel, each after what sets its name apart."""
    if not isinstance(siemens, list):
        yield "", f"{siemens:.16e}"
        return
    size = _PRODUCTS_PER_QUOTE if dialect is HSPICE else len(siemens)
    for start in range(0, len(siemens), size):
        yield (
            f"t{start}" if start else "",
            _expression(total(siemens[start : start + size]), dialect),
        )


def _expression(text: str, dialect: Dialect) -> str:
    if text.isdigit():
        return text
    return f"'{text.replace(' ', '')}'" if dialect is HSPICE else f"{{{text}}}"
