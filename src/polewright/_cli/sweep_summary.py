"""A sweep's result in words for people, and as a record for programs."""

from pathlib import Path
from typing import Any

from polewright._cli.summary import table
from polewright._export.names import parameter_names, subcircuit_name
from polewright._sweeps.result import SweepResult


def sweep_summary(path: Path, members: int, result: SweepResult, files: tuple[Path, Path]) -> str:
    """For people."""
    model = result.model
    basis = "proved" if result.proved else "sampled, not proved,"
    how = {"enforced": "enforced", "active": "the data is active", "skipped": "not enforced"}
    passive = f"yes ({basis} over the whole range)" if result.passive else "no"
    ranges = [
        ("parameter", f"{name} from {low:g} to {high:g} (degree {degree}, {axis} axis)")
        for name, low, high, axis, degree in model.parameters
    ]
    checked = []
    if result.validation_rms_error is not None:
        checked = [
            f"{result.validation_rms_error:.1e} rms, {result.validation_max_error:.1e} at worst"
        ]
    return table(
        f"{path}: {model.ports}-port, {members} members",
        [
            *([("method", result.method)] if result.method != "psk" else []),
            ("order", str(model.order)),
            *ranges,
            ("error", f"{result.rms_error:.1e} rms, {result.max_error:.1e} at worst"),
            ("left out", f"{result.left_out_error:.1e} rms"),
            *(("validation", text) for text in checked),
            ("stable", f"yes ({basis} over the whole range)"),
            ("passive", passive if result.passive else f"no ({how[result.passivity]})"),
            ("model", str(files[0])),
            ("netlist", f"{files[1]} (subcircuit {subcircuit_name(path.stem)})"),
            *(("note", note) for note in _notes(result)),
            *([("warning", result.warning)] if result.warning else []),
        ],
    )


def sweep_record(path: Path, result: SweepResult, files: tuple[Path, Path]) -> dict[str, Any]:
    """For programs."""
    parameters = result.model.parameters
    names = parameter_names([parameter.name for parameter in parameters])
    figures = {key: value for key, value in vars(result).items() if key[0] != "_"}
    return {
        "input": str(path),
        "order": result.model.order,
        "parameters": [
            parameter._asdict() | {"netlist_name": name}
            for parameter, name in zip(parameters, names, strict=True)
        ],
        **figures,
        "model": str(files[0]),
        "netlist": str(files[1]),
        "notes": _notes(result),
    }


def _notes(result: SweepResult) -> list[str]:
    columns = [parameter.name for parameter in result.model.parameters]
    renamed = [
        f"{column!r} is no safe SPICE name, so the netlist calls it {name}"
        for column, name in zip(columns, parameter_names(columns), strict=True)
        if column != name
    ]
    return [*result.notes, *renamed]
