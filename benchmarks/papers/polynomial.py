"""Coelho, Phillips and Silveira (1999): convergence on a SAW filter, and a two-port inductor."""

import tempfile
from pathlib import Path

import polewright as pw
from papers.data import Data
from papers.tables import Targets, mirrored, show, size

METHODS, ORDER = ["sk", "lm", "hybrid"], 60
ITERATIONS = [1, 2, 3, 5, 10, 15, 20, 30, 40]


def run(data: Data) -> Targets:
    """The paper's figures 1 to 4."""
    yield from _saw(data)
    yield from _inductor(data.inductor())


def _saw(data: Data) -> Targets:
    results = [
        pw.fit(data.saw_s21(), method=method, order=ORDER, iterations=ITERATIONS[-1])
        for method in METHODS
    ]
    rows = [
        [
            result.method,
            *(errors[min(count, len(errors)) - 1] for count in ITERATIONS),
            mirrored(result),
            result.rms_error,
        ]
        for result in results
        for errors in [result.iteration_errors]
    ]
    head = ["iteration", *ITERATIONS, "unstable", "stable model"]
    show(f"The SAW filter's S21 at order {ORDER}: rms error", head, rows)
    whole = [pw.fit(data.saw(), method=method, order=ORDER) for method in METHODS]
    show(
        f"All four entries at order {ORDER}, made passive",
        ["", *METHODS],
        [["rms error", *(result.rms_error for result in whole)]],
    )
    stable = all(result.stable and result.model.order == ORDER for result in results + whole)
    close = all(result.rms_error < 0.1 * size(data.saw_s21()) for result in results)
    yield (
        f"sk, lm and hybrid fit the SAW filter within 10% at order {ORDER}, stably",
        stable and close,
    )


def _inductor(inductor: pw.Response) -> Targets:
    rows, lean = [], True
    for method, order in [("mfd", 20), ("vf", 10), ("mfd", 40), ("vf", 20), ("hybrid", 20)]:
        free = pw.fit(inductor, method=method, order=order, passivity="skip")
        held = pw.fit(inductor, method=method, order=order)
        states = _capacitors(held.model)
        rows.append([method, order, states, free.rms_error, held.rms_error])
        lean &= method != "mfd" or (states <= order and pw.check_passivity(held.model).passive)
    show("A spiral inductor", ["method", "order", "states", "rms error", "made passive"], rows)
    yield "mfd's passive netlist has no more states than its order", lean


def _capacitors(model: pw.Model) -> int:
    with tempfile.TemporaryDirectory() as folder:
        pw.write_spice(model, path := Path(folder, "inductor.sp"))
        return sum(line.startswith("C") for line in path.read_text().splitlines())
