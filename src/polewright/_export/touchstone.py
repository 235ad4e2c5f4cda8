"""A response as a Touchstone file."""

from collections.abc import Iterator, Sequence

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._errors import InputError
from polewright._export.names import inert
from polewright._models.model import Model, scattering_values
from polewright._readers.snp.file import ports_in_name

_PAIRS_PER_LINE = 4


def finite_scattering(model: Model, frequencies: Floats) -> Complexes:
    """A network model of any kind as S, at its own references."""
    with np.errstate(all="ignore"):
        values = scattering_values(model, frequencies)
    if not np.isfinite(values).all():
        raise InputError("the model has a pole at one of these frequencies. Choose others.")
    return values


def touchstone_text(
    frequencies: Floats,
    values: Complexes,
    reference: Floats,
    name: str,
    port_names: Sequence[str] = (),
) -> str:
    """S parameters for a file of that name: version 1 if it is .sNp and one reference will do."""
    ports, named = len(reference), ports_in_name(name)
    if named not in (None, ports):
        raise InputError(f"{name} cannot hold {ports}-port data. Name the file .s{ports}p.")
    ohms = reference.tolist()
    head, tail = [f"# Hz S RI R {ohms[0]!r}"], []
    if named is None or len(set(ohms)) > 1:
        head = [
            "[Version] 2.0",
            *head,
            f"[Number of Ports] {ports}",
            *(["[Two-Port Data Order] 21_12"] if ports == 2 else []),
            f"[Number of Frequencies] {len(frequencies)}",
            "[Reference] " + " ".join(map(repr, ohms)),
            "[Network Data]",
        ]
        tail = ["[End]"]
    if ports == 2:
        values = values.swapaxes(1, 2).reshape(-1, 1, 4)
    records = (
        f"{hertz!r} " + "\n  ".join(_lines(matrix))
        for hertz, matrix in zip(frequencies.tolist(), values, strict=True)
    )
    labels = (f"! Port[{port}] = {inert(text)}" for port, text in enumerate(port_names, 1) if text)
    return "\n".join(["! The response of a Polewright model", *labels, *head, *records, *tail, ""])


def _lines(matrix: Complexes) -> Iterator[str]:
    for row in matrix.tolist():
        for start in range(0, len(row), _PAIRS_PER_LINE):
            part = row[start : start + _PAIRS_PER_LINE]
            yield " ".join(f"{value.real!r} {value.imag!r}" for value in part)
