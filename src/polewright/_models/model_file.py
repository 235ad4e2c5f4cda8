"""The model file. Every version that was ever written must keep opening."""

import json
from typing import Any

import numpy as np

from polewright._arrays import Complexes, as_complex
from polewright._bases.fractions import residues_of
from polewright._bases.rational import Rational
from polewright._errors import InputError, naming
from polewright._files import FilePath, as_path, read_text, write_files
from polewright._models.model import (
    Model,
    expansion_from,
    extras_of,
    is_matrix_of,
    model_from,
    polynomial_of,
    rational_of,
    references_of,
)
from polewright._validation import as_band, real_array

_FORMAT, _VERSION = "polewright-model", 1
_REQUIRED = ("format", "version", "kind", "reference_impedance", "poles", "residues", "constant")
_MINIMAL = {"realisation": "minimal"}


def save(model: Model, path: FilePath) -> None:
    """Write the model file, at full precision."""
    write_files({as_path(path): model_text(model)})


def load(path: FilePath) -> Model:
    """Read a model file. Keys that this release does not know are kept for the next `save`."""
    file = as_path(path)
    text = read_text(file)
    with naming(file):
        return _model(_document(text))


def model_text(model: Model) -> str:
    """The model file's text: a key per line, the long ones last."""
    expansion, polynomial, minimal = rational_of(model)
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "kind": model.kind,
        "reference_impedance": model.reference_impedance.tolist(),
        **({"band": model.band} if model.band else {}),
        **extras_of(model),
        **(_MINIMAL if minimal else {}),
        **({"polynomial": polynomial.tolist()} if len(polynomial) else {}),
        "constant": model.constant.tolist(),
        "poles": _as_pairs(expansion.poles),
        "residues": _as_pairs(residues_of(*expansion)),
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _as_pairs(values: Complexes) -> list[Any]:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _document(text: str) -> dict[str, Any]:
    foreign = InputError("this is not a model file. Make one with `polewright fit`.")
    if _FORMAT not in text:
        raise foreign
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: the JSON is damaged ({error.msg}). "
            "Is the file cut short? Copy it again, or fit the data again."
        ) from None
    except (RecursionError, ValueError):
        raise foreign from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise foreign
    if missing := [key for key in _REQUIRED if key not in document]:
        raise InputError(f"the model has no {missing[0]!r}. Restore it, or fit the data again.")
    if (version := document["version"]) != _VERSION:
        newer = isinstance(version, int) and version > _VERSION
        raise InputError(
            f"the format version is {version!r:.20}, but this release reads the number {_VERSION}. "
            + ("Upgrade Polewright." if newer else "Restore it, or fit the data again.")
        )
    proportional = real_array(document.get("proportional", 0), "proportional")
    if document["kind"] not in ("S", "transfer") or proportional.any():
        raise InputError(
            "this release reads only S models and transfer models, with no proportional term. "
            "Fit the data as S."
        )
    return document


def _model(document: dict[str, Any]) -> Model:
    kind, constant = document["kind"], real_array(document["constant"], "constant")
    if not is_matrix_of(kind, constant):
        shape = "a square matrix" if kind == "S" else "a matrix"
        raise InputError(f"'constant' must be {shape}. Restore it, or fit the data again.")
    count = len(document["poles"]) if isinstance(document["poles"], list) else 0
    poles = _from_pairs(document, "poles", (count,))
    residues = _from_pairs(document, "residues", (count, *constant.shape))
    if (poles.imag < 0).any() or residues[poles.imag == 0].imag.any():
        raise InputError(
            "list each pair of poles once, by the member with a positive imaginary part, "
            "and give real poles real residues."
        )
    extras = {key: value for key, value in document.items() if key not in _REQUIRED}
    if band := as_band(extras.get("band")):
        del extras["band"]
    # In an S model's file, a key of this name is the user's own.
    polynomial = extras.pop("polynomial", ()) if kind == "transfer" else ()
    rational = Rational(
        expansion_from(poles, residues, constant),
        polynomial_of(kind, polynomial, constant),
        minimal=_MINIMAL.items() <= extras.items(),
    )
    reference = references_of(kind, document["reference_impedance"], constant)
    return model_from(rational, kind, reference, band, extras)


def _from_pairs(document: dict[str, Any], key: str, shape: tuple[int, ...]) -> Complexes:
    pairs = real_array(document[key], key)
    if pairs.shape != (*shape, 2) and (shape[0] or pairs.shape != (0,)):
        raise InputError(
            f"{key!r} has shape {pairs.shape}, but needs {(*shape, 2)}, each number as "
            "[real, imaginary]. Restore it, or fit the data again."
        )
    return as_complex(pairs.ravel()).reshape(shape)
