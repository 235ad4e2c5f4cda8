"""Growth in the order, and the share of the machine's matrix-multiply rate that a fit reaches.

The operations of the search's dense algebra are counted from the sizes of its matrices, and set
against the time of the whole fit. Building the basis, and passivity, take time but count nothing.
"""

import time
import timeit
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np
from papers.data import Data
from papers.tables import Targets, show
from threadpoolctl import threadpool_limits

import polewright as pw
from polewright._arrays import Floats
from polewright._bases.span import Span

_POINTS, _ORDERS = 4000, (50, 100, 200, 400)
_SQUARE = 2000


def run(data: Data) -> Targets:
    """A line that needs all these poles. There is no target."""
    line, peak, rows = data.line(1, _POINTS), _peak_rate(), []
    pw.fit(line, order=10)
    for order in _ORDERS:
        with _counted() as operations:
            start = time.perf_counter()
            pw.fit(line, order=order)
            seconds = time.perf_counter() - start
        rows.append((order, f"{seconds:.2f}", *(f"{n / seconds / peak:.0%}" for n in operations)))
    title = f"A line at {_POINTS} points, where one core multiplies at {peak / 1e9:.0f} GFLOP/s"
    show(title, ("order", "seconds", "share of that rate", "as plain matrix products"), rows)
    yield from ()


def _peak_rate() -> float:
    matrix = np.random.default_rng(0).normal(size=(_SQUARE, _SQUARE))
    with threadpool_limits(1):
        return 2 * _SQUARE**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=3))


@contextmanager
def _counted() -> Iterator[Floats]:
    """The operations that are done, and those that would be with no sums in place of products."""
    total = np.zeros(2)

    def counting(name: str) -> Any:
        method = getattr(Span, name)

        def count(span: Span, *arguments: Any) -> Any:
            result = method(span, *arguments)
            total[:] += [_operations(name, span, len(arguments[0]), plain) for plain in (0, 1)]
            return result

        return count

    with ExitStack() as patches:
        for name in ("__init__", "solve", "multiples_remainders", "slopes_remainder"):
            patches.enter_context(patch.object(Span, name, counting(name)))
        yield total


def _operations(name: str, span: Span, count: int, plain: int) -> float:
    """A product with its own transpose counts half, and eigenvalues ten times the size cubed."""
    rows, length = span.rows.shape
    if name == "solve":  # with the residual
        return count * (4 * rows * length + 2 * rows**2)
    if plain or span._sums is None:
        gram, remainder = rows**2 * length, 3 * rows**2 * length + 2 * rows**3
    else:
        gram = 2 * (len(span._sums.others) + 1) * rows * length
        remainder = 2 * gram + 2 * rows**3
    if name == "multiples_remainders":
        return count * remainder + 10 * rows**3
    return (gram if name == "__init__" else remainder) + rows**3 / 3
