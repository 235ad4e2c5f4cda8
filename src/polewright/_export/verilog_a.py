"""A Verilog-A module with the netlist's circuit.

It needs only contributions and `ddt`. Compilers of compact models have no Laplace filters, and the
polynomials that those take lose their digits at a high order.
"""

from collections.abc import Iterator

from polewright._export.circuit import circuit_of
from polewright._export.dialects import VERILOG_A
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
from polewright._export.spice_header import header, swept_header
from polewright._export.swept_circuit import definitions, named_parameters, swept_circuit
from polewright._models.model import Model
from polewright._models.swept import Parameter, SweptModel


def module(model: Model, title: str, passive: bool) -> str:
    """The module's text, for a stable model whose passivity has been decided."""
    name = subcircuit_name(title, VERILOG_A.reserved)
    return _text(name, header(model, name, passive, VERILOG_A), circuit_of(model), {})


def swept_module(model: SweptModel, title: str, safety: str) -> str:
    """The same for a swept model. `safety` is what the header says of passivity."""
    name = subcircuit_name(title, VERILOG_A.reserved)
    comments = swept_header(model, name, safety, VERILOG_A)
    return _text(name, comments, swept_circuit(model), named_parameters(model, VERILOG_A))


def _text(
    name: str, comments: list[str], circuit: Circuit, parameters: dict[str, Parameter]
) -> str:
    pins = ", ".join([*circuit.pins, "ref"])
    variables = dict(definitions(parameters, VERILOG_A)) if parameters else {}
    nodes = dict.fromkeys(part.node for part in circuit.elements if not isinstance(part, str))
    declarations = [
        f"inout {pins};",
        f"electrical {pins};",
        *(f"electrical {node};" for node in nodes if node not in circuit.pins),
        *(
            f"parameter real {own} = {p.unscaled(0):.16e} from [{p.low:.16e} : {p.high:.16e}];"
            for own, p in parameters.items()
        ),
        *(f"real {variable};" for variable in variables),
    ]
    body = [f"{variable} = {value};" for variable, value in variables.items()]
    body += (line for element in circuit.elements for line in _statements(element, circuit.pins))
    lines = [
        *wrapped(comments, "// ", "// "),
        '`include "disciplines.vams"',
        *wrapped([f"module {name} ({pins});"], "", "    "),
        *wrapped(declarations, "  ", "    "),
        "  analog begin",
        *wrapped(body, "    ", "      "),
    ]
    return "\n".join([*lines, "  end", "endmodule", ""])


def _statements(element: Element, pins: list[str]) -> Iterator[str]:
    """Inner nodes take currents only: those add no unknowns, and suit the most simulators."""
    match element:
        case Current(node, control, siemens):
            gain = total(siemens) if isinstance(siemens, list) else f"{siemens:.16e}"
            yield f"I({node},ref) <+ -({gain}) *V({control},ref);"
        case Resistor(_, node, ohms):
            yield f"I({node},ref) <+ V({node},ref) /{ohms:.16e};"
        case Capacitor(node, farads):
            yield f"I({node},ref) <+ ddt({farads:.16e} *V({node},ref));"
        case Follower(_, node, plus, minus) if node in pins:
            yield f"V({node},ref) <+ V({plus},{minus});"
        case Follower(_, node, plus, minus):
            yield f"I({node},ref) <+ V({node},ref) - V({plus},{minus});"
        case Slope(node, control, seconds):
            yield f"I({node},ref) <+ V({node},ref);"
            yield f"I({node},ref) <+ ddt({-seconds:.16e} *V({control},ref));"
        case _:
            yield f"// {element}"
