"""The package's exception."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names the cause and the next step."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
