"""What the two kinds of model file share: their JSON, and the checks on its head."""

import json
from typing import Any

import numpy as np

from polewright._arrays import Complexes, as_complex
from polewright._errors import InputError
from polewright._validation import real_array

Document = dict[str, Any]

MEND = "Restore it, or fit the data again."


def text_of(document: Document) -> str:
    """A key per line."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parsed(text: str, formats: tuple[str, ...]) -> Document:
    """A document that claims one of the formats."""
    foreign = InputError("this is not a model file. Make one with `polewright fit`.")
    if not any(name in text for name in formats):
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
    if not isinstance(document, dict) or document.get("format") not in formats:
        raise foreign
    return document


def check_head(document: Document, known_version: int, required: tuple[str, ...]) -> None:
    """The version comes first, as a later one may have other keys."""
    if (version := document.get("version", known_version)) != known_version:
        newer = isinstance(version, int) and version > known_version
        raise InputError(
            f"the format version is {version!r:.20}, but this release reads the number "
            f"{known_version}. {'Upgrade Polewright.' if newer else MEND}"
        )
    if missing := [key for key in required if key not in document]:
        raise InputError(f"the model has no {missing[0]!r}. {MEND}")


def as_pairs(values: Complexes) -> list[Any]:
    """Each number as [real, imaginary]."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def from_pairs(document: Document, key: str, shape: tuple[int, ...]) -> Complexes:
    """The inverse of `as_pairs`."""
    pairs = real_array(document[key], key)
    if pairs.shape != (*shape, 2) and (shape[0] or pairs.shape != (0,)):
        raise InputError(
            f"{key!r} has shape {pairs.shape}, but needs {(*shape, 2)}, each number as "
            f"[real, imaginary]. {MEND}"
        )
    return as_complex(pairs.ravel()).reshape(shape)


def poles_in(document: Document) -> Complexes:
    """Those under the key "poles", in the file's order."""
    count = len(document["poles"]) if isinstance(document["poles"], list) else 0
    return from_pairs(document, "poles", (count,))
