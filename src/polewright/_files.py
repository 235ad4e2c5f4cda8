"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from polewright._errors import InputError

FilePath = str | os.PathLike[str]

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def as_path(path: FilePath) -> Path:
    """A path from what the user passed as one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a file's path, not a {type(path).__name__}.")
    return Path(path)


def read_text(path: Path) -> str:
    """The file's text, with every line ending as a line feed."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a file that you may open."
        ) from None
    text = _decoded(raw).rstrip("\0\x1a")  # padding, and the end mark of DOS
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file. Unpack it, or export it as text.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(raw: bytes) -> str:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return raw.decode(encoding, errors="replace")
    start = raw[:64]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if len(start) > 3 and not any(start[zeros::2]) and all(start[letters::2]):
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Only comments hold anything but ASCII, so the choice of code page changes no number.
        return raw.decode("cp1252", errors="replace")


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` unless each output can be written and is none of the inputs."""
    sources = [source for source in inputs if os.path.exists(source)]
    for path in outputs:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is a folder or a device. Give a file's name as output.")
            if path.exists() and any(path.samefile(source) for source in sources):
                raise InputError(f"{path} is an input, and is never overwritten. Write elsewhere.")
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError(f"{path} is write-protected. Unprotect it, or write elsewhere.")
            folder = next(up for up in Path(os.path.realpath(path)).parents if up.exists())
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise _unwritable(path, error) from None


def write_files(texts: Mapping[Path, str]) -> None:
    """Replace the files, each atomically, and none before all the new ones are on disk."""
    check_outputs(texts)
    drafts: dict[Path, Path] = {}
    try:
        for path, text in texts.items():
            folder = Path(os.path.realpath(path)).parent
            folder.mkdir(parents=True, exist_ok=True)
            drafts[path] = folder / f".polewright-{secrets.token_hex(8)}.tmp"
            with open(drafts[path], "x", encoding="ascii", newline="\n") as draft:
                draft.write(text)
                draft.flush()
                os.fsync(draft.fileno())
            with suppress(OSError):  # there may be no earlier file
                shutil.copymode(path, drafts[path])
        for path in texts:
            os.replace(drafts[path], os.path.realpath(path))
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for leftover in drafts.values():
            with suppress(OSError):
                leftover.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write {path} ({error.strerror}). Choose a folder that you may write to."
    )
