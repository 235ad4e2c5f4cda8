"""Many inputs: a name for each one's files, and the table that closes the run."""

from collections.abc import Iterable, Mapping
from itertools import chain, count
from pathlib import Path
from typing import Any

from polewright._tables import printable


def stems_for(paths: Iterable[Path]) -> dict[Path, str]:
    """The first input with a stem keeps it. Later ones add their folder, extension or a number."""
    paths = list(dict.fromkeys(paths))
    # Folders on Windows and macOS do not tell letter cases apart.
    owners = {path.stem.casefold(): path for path in reversed(paths)}
    stems = {}
    for path in paths:
        first, stem = owners[path.stem.casefold()], path.stem
        apart = path.suffix[1:] if first.parent == path.parent else path.absolute().parent.name
        endings = chain([""], [f"_{apart}"] * bool(apart), (f"_{k}" for k in count(2)))
        names = (stem + ending for ending in endings)
        stems[path] = next(n for n in names if owners.setdefault(n.casefold(), path) == path)
    return stems


def closing_table(records: Mapping[Path, dict[str, Any] | None]) -> str:
    """A row for every input; one that was refused has no record."""
    rows = [("input", "order", "rms error", "passive", "result")]
    for path, record in records.items():
        if record is None:
            rows.append((printable(path), "", "", "", "refused"))
            continue
        passive = {True: "yes", False: "no", None: ""}[record["passive"]]
        result = "warning" if record["warning"] else "done"
        figures = str(record["order"]), f"{record['rms_error']:.1e}"
        rows.append((printable(path), *figures, passive, result))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
