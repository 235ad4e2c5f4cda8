"""Results as Markdown tables."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

import polewright as pw

# Each is a target in words, and whether it is met.
Targets = Iterator[tuple[str, bool]]


def show(title: str, head: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Floats get two digits; anything that needs more is passed as text."""
    print(f"\n{title}\n")
    for row in (head, ["---"] * len(head), *rows):
        cells = (f"{cell:.1e}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def size(data: pw.Response) -> float:
    """The rms of the data."""
    return float(np.sqrt(np.mean(np.abs(data.values) ** 2)))


def mirrored(result: pw.FitResult) -> int:
    """How many of the method's poles were unstable."""
    return next((int(note.split()[0]) for note in result.notes if "mirrored" in note), 0)
