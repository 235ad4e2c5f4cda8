"""The files that commands take."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from polewright._data.response import Response

# Paths are checked where they are used, so that every refusal has the same form.
PATH = click.Path(path_type=Path, readable=False)

model_argument = click.argument("model_file", metavar="MODEL.json", type=PATH)
output_option = click.option(
    "-o", "--output", type=PATH, required=True, metavar="OUT", help="The file to write."
)


def read_quietly(path: Path) -> "Response":
    """`read`, without the warnings that repeat the response's notes."""
    from polewright._readers.touchstone import read

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return read(path)
