"""Touchstone files, versions 1 and 2."""

import re

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex
from polewright._data.response import Response, response_with_waves
from polewright._errors import InputError, naming
from polewright._files import FilePath, as_path, read_text
from polewright._readers.layout import Layout, LineError, layout_of
from polewright._readers.port_impedance import declared_waves, port_impedances
from polewright._readers.rows import Rows

_EXTENSION = re.compile(r"(?i)\.[syzgh](0*[1-9][0-9]{0,8})p(?:\.[a-z]+)?$")
_MIXED_MODE = re.compile(r"(?i)\bS[dc][dc]_?[12],?1\b")
# A signed magnitude turns up by rounding, or in a 0 Hz row; more than this share is another form.
_NEGATIVE_SHARE = 0.25


def read(path: FilePath) -> Response:
    """Read a Touchstone file of S, Y or Z parameters, with any number of ports."""
    file = as_path(path)
    text = read_text(file)
    with naming(file):
        return _parse(text, ports_in_name(file.name))


def ports_in_name(name: str) -> int | None:
    """The N of a name that ends in .sNp."""
    extension = _EXTENSION.search(name)
    return int(extension[1]) if extension else None


def _parse(text: str, named_ports: int | None) -> Response:
    lines = text.split("\n")
    layout = layout_of(lines)
    if not layout.rows:
        raise LineError(
            text.rstrip().count("\n") + 1,
            "the file ends with no data rows. Is it cut short? Save it again.",
        )
    rows = Rows(layout)
    if layout.options is None:
        raise LineError(
            layout.lines[0],
            "data with no option line, so its units are unknown. "
            "Add one above it, such as '# GHz S MA R 50'.",
        )
    ports = layout.ports or named_ports or rows.apparent_ports()
    if not ports:
        raise LineError(
            layout.lines[0], "the port count is unclear. Name the file .s1p, .s2p and so on."
        )
    table = rows.records(ports)
    if layout.count not in (None, len(table)):
        raise LineError(
            layout.lines[-1],
            f"the data ends after {len(table)} frequencies, but the header says {layout.count}. "
            "Is the file cut short? Save it again, or correct [Number of Frequencies].",
        )
    if layout.lines[-1] == len(lines):
        rows.check_last_number(len(layout.lines) // len(table))

    if layout.form == "ma" and np.mean(table[:, 1::2] < 0) > _NEGATIVE_SHARE:
        raise LineError(
            layout.lines[0],
            "many magnitudes are negative, so the data is not MA. Put DB or RI in the option line.",
        )
    if any(_MIXED_MODE.search(line) for line in lines[: layout.lines[0] - 1]):
        layout.notes.append("comments name mixed-mode entries, but each mode is fitted as a port")

    values = _matrices(complex_entries(table, layout.form), layout, ports)
    reference = _reference(layout, ports)
    if layout.version == 1:
        values = denormalised(values, layout.kind, reference)
    solver = port_impedances(text, len(table), ports) if layout.kind == "S" else None
    return response_with_waves(
        table[:, 0] * layout.hertz,
        values,
        layout.kind,
        reference if solver is None else solver,
        declared_waves(text) or ("power" if solver is None else "traveling"),
        layout.notes,
    )


def denormalised(values: Complexes, kind: str, reference: Complexes) -> Complexes:
    """Y in siemens or Z in ohms, from values that are relative to the references."""
    ohms = np.sqrt(np.outer(reference, reference))
    return values if kind == "S" else values * ohms if kind == "Z" else values / ohms


def complex_entries(table: Floats, form: str) -> Complexes:
    """From rows of a frequency and then two numbers per entry."""
    first, second = table[:, 1::2], table[:, 2::2]
    if form == "ri":
        return as_complex(np.ascontiguousarray(table[:, 1:]))
    phasors: Complexes = np.exp(np.deg2rad(second).astype(complex) * 1j)
    return phasors * (first if form == "ma" else 10 ** (first / 20))


def _matrices(entries: Complexes, layout: Layout, ports: int) -> Complexes:
    if layout.matrix == "full":
        values = entries.reshape(-1, ports, ports)
        return values.swapaxes(1, 2) if ports == 2 and layout.by_columns else values
    row, column = np.tril_indices(ports) if layout.matrix == "lower" else np.triu_indices(ports)
    values = np.empty((len(entries), ports, ports), complex)
    values[:, row, column] = values[:, column, row] = entries
    return values


def _reference(layout: Layout, ports: int) -> Complexes:
    ohms = layout.references or layout.resistances or [50]
    if len(ohms) != ports and (layout.references or len(ohms) > 1):
        raise InputError(
            f"the header gives {len(ohms)} reference impedances for {ports} ports. "
            "Give one for each port."
        )
    return np.broadcast_to(np.array(ohms, complex), ports)
