"""The netlist of a swept model, whose parameters become the subcircuit's."""

from polewright._export.dialects import HSPICE, SPICE, Dialect
from polewright._export.names import subcircuit_name
from polewright._export.spice import subcircuit
from polewright._export.spice_header import swept_header
from polewright._export.swept_circuit import definitions, named_parameters, swept_circuit
from polewright._models.swept import SweptModel


def swept_netlist(model: SweptModel, title: str, safety: str, dialect: Dialect = SPICE) -> str:
    """The netlist's text. `safety` is what the header says of passivity."""
    name, parameters = subcircuit_name(title), named_parameters(model, dialect)
    defaults = [f"{own}={parameter.unscaled(0):.16e}" for own, parameter in parameters.items()]
    return subcircuit(
        name,
        swept_header(model, name, safety, dialect),
        swept_circuit(model),
        dialect,
        defaults if dialect is HSPICE else ["PARAMS:", *defaults],
        definitions(parameters, dialect),
    )
