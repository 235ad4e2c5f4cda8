"""A netlist for either kind of model, once it is known to be safe to write."""

from polewright._errors import InputError
from polewright._export.spice import netlist
from polewright._export.spice_header import safety_over_range
from polewright._export.swept_spice import swept_netlist
from polewright._files import FilePath, as_path, write_files
from polewright._linalg import one_thread
from polewright._models.model import Model, rational_of
from polewright._models.swept import SweptModel
from polewright._passivity.check import is_passive
from polewright._sweeps.check import check_passivity


def write_spice(model: Model | SweptModel, path: FilePath, *, name: str | None = None) -> None:
    """Write a subcircuit whose pins are the ports, then their reference.

    It takes the name given, or else the file's, changed where SPICE would not accept it. A
    transfer model maps voltages to voltages, and has its inputs, then its outputs, for ports. A
    swept model's parameters become the subcircuit's.
    """
    file = as_path(path)
    title = file.stem if name is None else str(name)
    if isinstance(model, SweptModel):
        report = check_passivity(model)
        _require(report.stable)
        text = swept_netlist(model, title, safety_over_range(report.passive, report.proved))
    else:
        expansion = rational_of(model).expansion
        _require(bool((model.poles.real < 0).all()))
        with one_thread():
            passive = model.kind == "S" and is_passive(expansion)
        text = netlist(model, title, passive)
    write_files({file: text})


def _require(stable: bool) -> None:
    if not stable:
        raise InputError(
            "the model is unstable, so its netlist would blow up in any transient run. "
            "Fit the data again."
        )
