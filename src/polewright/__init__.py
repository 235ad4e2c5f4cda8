"""Small, stable, passive rational models of S, Y and Z parameters."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "FitResult",
    "InputError",
    "Model",
    "PassivityReport",
    "Response",
    "Spectra",
    "StateSpace",
    "Uncertainty",
    "check_passivity",
    "enforce_passivity",
    "fit",
    "load",
    "read",
    "save",
    "write_spice",
]

if TYPE_CHECKING:
    from polewright._data.response import Response
    from polewright._data.spectra import Spectra
    from polewright._errors import InputError
    from polewright._export.spice import write_spice
    from polewright._fitting.fit import fit
    from polewright._fitting.result import FitResult, Uncertainty
    from polewright._models.model import Model
    from polewright._models.model_file import load, save
    from polewright._models.state_space import StateSpace
    from polewright._passivity.check import PassivityReport, check_passivity
    from polewright._passivity.repair import enforce_passivity
    from polewright._readers.touchstone import read
else:
    # Each name is imported on first use, so that `polewright --help` need not load NumPy.
    _HOMES = {
        "FitResult": "_fitting.result",
        "InputError": "_errors",
        "Model": "_models.model",
        "PassivityReport": "_passivity.check",
        "Response": "_data.response",
        "Spectra": "_data.spectra",
        "StateSpace": "_models.state_space",
        "Uncertainty": "_fitting.result",
        "check_passivity": "_passivity.check",
        "enforce_passivity": "_passivity.repair",
        "fit": "_fitting.fit",
        "load": "_models.model_file",
        "read": "_readers.touchstone",
        "save": "_models.model_file",
        "write_spice": "_export.spice",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'polewright' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"polewright.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


del TYPE_CHECKING
