"""A check's verdict in words for people, and as a record for programs."""

from pathlib import Path
from typing import Any

from polewright._cli.summary import finite, table
from polewright._models.model import Model
from polewright._models.swept import SweptModel
from polewright._passivity.check import PassivityReport
from polewright._sweeps.check import StabilityReport
from polewright._units import hertz_text

_MOST_BANDS = 20

Tests = dict[str, StabilityReport]


def check_summary(
    path: Path, model: Model | SweptModel, report: PassivityReport, tests: Tests
) -> str:
    """For people. Only a swept model has tests of its stability."""
    bands = [f"{hertz_text(low, 9)} to {hertz_text(high, 9)}" for low, high in report.violations]
    if len(bands) > _MOST_BANDS:
        bands[_MOST_BANDS:] = [f"{len(bands) - _MOST_BANDS} more bands; --json lists them all"]
    basis = "proved" if report.proved else "sampled, not proved,"
    extent = "from DC to infinity" + (", over the whole range" if tests else "")
    worst = ", ".join(f"{name} = {value:.9g}" for name, value in (report.parameters or {}).items())
    return table(
        f"{path}: {model.ports}-port, order {model.order}",
        [
            ("stable", "yes" if report.stable else "no"),
            *((f"  {name}", _finding(test)) for name, test in tests.items()),
            ("passive", f"yes ({basis} {extent})" if report.passive else "no"),
            *([("worst point", worst)] if worst else []),
            ("peak gain", f"{report.peak_gain:.7f} at {hertz_text(report.peak_frequency)}"),
            *(("gain above 1", band) for band in bands),
        ],
    )


def check_record(
    path: Path, model: Model | SweptModel, report: PassivityReport, tests: Tests
) -> dict[str, Any]:
    """For programs."""
    return {
        "input": str(path),
        "order": model.order,
        "stable": report.stable,
        "passive": report.passive,
        "proved": report.proved,
        "peak_gain": report.peak_gain,
        "peak_frequency": finite(report.peak_frequency),
        "violations": [[low, finite(high)] for low, high in report.violations],
        "parameters": report.parameters,
        "stability_tests": {name: vars(test) for name, test in tests.items()},
    }


def _finding(test: StabilityReport) -> str:
    if not test.stable:
        return "unstable"
    return "proved stable over the whole range" if test.proved else "stable where sampled; no proof"
