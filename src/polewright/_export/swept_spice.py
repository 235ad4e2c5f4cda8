"""The netlist of a swept model, whose gains are expressions in its parameters.

The states are those of the basis, which does not change. For each port a node w is tied by
feedback to its incident wave over D; N times w is then the reflected waves. Expressions have only
+ - * / and brackets, as simulators differ in everything else.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import leggauss

from polewright._arrays import Complexes, Floats
from polewright._bases.fractions import residues_of
from polewright._export.elements import current, numbered, ports, state, wrapped
from polewright._export.names import parameter_names, subcircuit_name
from polewright._export.spice_header import swept_header
from polewright._models.swept import Parameter, SweptModel, family_of

_LOG_PRECISION = 1e-13


def swept_netlist(model: SweptModel, title: str, safety: str) -> str:
    """The netlist's text. `safety` is what the header says of passivity."""
    name, family = subcircuit_name(title), family_of(model)
    names = parameter_names([parameter.name for parameter in model.parameters])
    defaults = (
        f"{own}={p.unscaled(0):.16e}" for own, p in zip(names, model.parameters, strict=True)
    )
    head = " ".join([".subckt", name, *numbered("p", model.ports), "ref", "PARAMS:", *defaults])
    lines = wrapped(swept_header(model, name, names, safety), "* ", "* ")
    statements = [head, *_terms(model.parameters, names), *ports(model.reference_impedance)]
    root = np.sqrt(model.reference_impedance)
    for column in range(model.ports):
        numerator = family.numerator[..., column] * root / root[column]
        coefficients = np.concatenate([numerator, -family.denominator[..., None]], axis=2)
        statements += _column(column + 1, family.poles, coefficients.swapaxes(0, 1))
    return "\n".join([*lines, *wrapped(statements, "", "+ "), f".ends {name}", ""])


def _column(port: int, poles: Complexes, coefficients: Floats) -> Iterator[str]:
    """For coefficients as [basis row, term, the reflected waves and then w itself]."""
    drive = f"pw_w{port}"
    targets = [*numbered("pw_b", coefficients.shape[2] - 1), drive]

    def outputs(control: str, gains: Floats) -> Iterator[str]:
        for target, terms in zip(targets, gains.T, strict=True):
            if terms.any():
                yield current(target, control, _sum(terms))

    yield f"* states of port {port}"
    yield f"R{drive} {drive} ref {1:.16e}"
    yield current(drive, f"pw_a{port}", 1.0)
    direct = coefficients[-1].copy()
    direct[0, -1] += 1  # which cancels the resistor
    yield from outputs(drive, direct)
    residues = residues_of(poles, coefficients)
    for index, (pole, residue) in enumerate(zip(poles.tolist(), residues, strict=True), 1):
        yield from state(f"{port}_{index}", pole, {drive: 1}, residue, outputs)


def _sum(coefficients: Floats) -> str:
    terms = (f"{c:+.16e}*pw_t{k}" for k, c in enumerate(coefficients.tolist()) if c)
    return "{" + " ".join(terms).removeprefix("+") + "}"


def _terms(parameters: tuple[Parameter, ...], names: list[str]) -> Iterator[str]:
    """Each axis's Chebyshev polynomials by their recurrence, and then their products."""
    for axis, (parameter, name) in enumerate(zip(parameters, names, strict=True), 1):
        own = f"pw_c{axis}_"
        yield f".param {own}0=1"
        yield from _position(parameter, name, f"{own}1")
        for k in range(2, parameter.degree + 1):
            yield f".param {own}{k}={{2*{own}1*{own}{k - 1}-{own}{k - 2}}}"
    for term, degrees in enumerate(np.ndindex(*(parameter.degree + 1 for parameter in parameters))):
        factors = (f"pw_c{axis}_{degree}" for axis, degree in enumerate(degrees, 1))
        yield f".param pw_t{term}={{{'*'.join(factors)}}}"


def _position(parameter: Parameter, name: str, target: str) -> Iterator[str]:
    """The value on its axis, from -1 to 1."""
    _, low, high, axis, _ = parameter
    if axis == "linear":
        yield f".param {target}={{({name} -({(low + high) / 2:.16e})) /{(high - low) / 2:.16e}}}"
        return
    # With u = (y - 1)/(y + 1), ln y is the integral of u/(1 - u^2 t^2) from -1 to 1, and Gauss's
    # rule gains a fixed number of digits with each node.
    middle, root, u = math.sqrt(low * high), (high / low) ** 0.25, f"{target}u"
    pairs = math.ceil(math.log(_LOG_PRECISION) / math.log((root - 1) / (root + 1)) / 4) + 1
    nodes, weights = (part[pairs:] for part in leggauss(2 * pairs))
    weights = 4 * weights / math.log(high / low)
    parts = (f"{w:.16e}/(1-{t * t:.16e}*{u}*{u})" for t, w in zip(nodes, weights, strict=True))
    yield f".param {u}={{({name} -{middle:.16e}) /({name} +{middle:.16e})}}"
    yield f".param {target}={{{u}*( {' +'.join(parts)})}}"
