"""Results in words for people, and as records for programs."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from polewright._arrays import rms
from polewright._cli.status import printable
from polewright._data.conversion import scattering_of
from polewright._data.response import Response
from polewright._export.names import subcircuit_name
from polewright._fitting.result import FitResult, Uncertainty
from polewright._units import hertz_text

# A model is too poor to use if its rms error passes both this and this share of the data's rms.
_POOR_ERROR, _POOR_SHARE = 0.01, 0.2
_REASONS = {
    "tolerance": "the error is small enough",
    "noise": "what is left is the data's noise",
    "plateau": "more poles no longer pay",
    "max_order": "the best up to the limit of --max-order, or of one pole a frequency",
    "order": "the order was given",
}
_ADVICE = {
    "noise": "Measure with more averaging, or sample more densely.",
    "plateau": "The data may be neither causal nor passive; try --passivity skip to tell.",
    "max_order": "Raise --max-order if the frequencies outnumber it, else sample more densely.",
    "order": "Raise --order, or leave it out.",
}


def shortfall(result: FitResult, response: Response, tolerance: float | None) -> str | None:
    """Why the model is not what was asked for, if it is not."""
    size = rms(scattering_of(response.kind, response.values, response.reference_impedance))
    if tolerance is not None:
        if result.rms_error <= tolerance:
            return None
        fault = f"the fit misses the tolerance of {tolerance:g}."
    elif result.rms_error > max(_POOR_ERROR, _POOR_SHARE * size):
        fault = f"too poor to use: the error is {result.rms_error / size:.0%} of the data."
    else:
        return None
    if result.stop_reason == "plateau" and result.method != "auto":
        return f"{fault} The method {result.method} gets no closer; try --method auto."
    if result.stop_reason == "plateau" and result.passivity != "enforced":
        return f"{fault} The data may not be causal: check its calibration and de-embedding."
    return f"{fault} {_ADVICE[result.stop_reason]}"


def fit_summary(
    path: Path, response: Response, result: FitResult, files: tuple[Path, Path], warning: str | None
) -> str:
    """A fit, for people."""
    low, high = map(hertz_text, response.frequencies[[0, -1]])
    count = len(response.frequencies)
    span = f"{count} frequencies from {low} to {high}" if count > 1 else f"at {low}"
    worst_at = hertz_text(result.worst_frequency)
    verdict = "yes" if result.passive else "no, but stable"
    how = {
        "enforced": "enforced, and proved from DC to infinity",
        "active": "not enforced, as the data is active",
        "skipped": "not enforced, as asked",
    }
    return table(
        f"{path}: {response.ports}-port, {span}",
        [
            *([("method", result.method)] if result.method != "auto" else []),
            ("order", f"{result.model.order} ({_REASONS[result.stop_reason]})"),
            ("rms error", f"{result.rms_error:.1e}"),
            ("worst error", f"{result.max_error:.1e}, in {_entry(result)} at {worst_at}"),
            *_likelihood_rows(result.uncertainty),
            ("passive", f"{verdict} ({how[result.passivity]})"),
            ("model", str(files[0])),
            ("netlist", f"{files[1]} (subcircuit {subcircuit_name(path.stem)})"),
            *(("note", note) for note in result.notes),
            *([("warning", warning)] if warning else []),
        ],
    )


def fit_record(
    path: Path, result: FitResult, files: tuple[Path, Path], warning: str | None
) -> dict[str, Any]:
    """A fit, for programs."""
    return {
        "input": str(path),
        "method": result.method,
        "order": result.model.order,
        "rms_error": result.rms_error,
        "max_error": result.max_error,
        "worst_entry": _entry(result),
        "worst_frequency": result.worst_frequency,
        "stable": result.stable,
        "passive": result.passive,
        "passivity": result.passivity,
        "stop_reason": result.stop_reason,
        "model": str(files[0]),
        "netlist": str(files[1]),
        "notes": result.notes,
        "warning": warning,
        "uncertainty": result.uncertainty and _uncertainty_record(result.uncertainty),
    }


def _likelihood_rows(doubt: Uncertainty | None) -> list[tuple[str, str]]:
    if doubt is None:
        return []
    noise = "" if doubt.estimated_noise is None else f" at a noise of {doubt.estimated_noise:.1e}"
    rows = [("cost", f"{doubt.cost:.6g}, against {doubt.expected_cost:.6g} expected{noise}")]
    if len(doubt.poles):
        shares = np.hypot(*doubt.pole_deviations.T) / np.abs(doubt.poles).clip(1e-300)
        spread = f"{np.median(shares):.1e} of their size as a median, {shares.max():.1e} at worst"
        rows.append(("poles", f"uncertain by {spread}"))
    return rows


def _uncertainty_record(doubt: Uncertainty) -> dict[str, Any]:
    return {
        "cost": finite(doubt.cost),
        "expected_cost": doubt.expected_cost,
        "estimated_noise": doubt.estimated_noise,
        "poles": [[pole.real, pole.imag] for pole in doubt.poles.tolist()],
        "pole_deviations": [list(map(finite, parts)) for parts in doubt.pole_deviations.tolist()],
    }


def table(title: str, rows: list[tuple[str, str]]) -> str:
    """Labelled lines under a title."""
    return "\n".join(map(printable, [title, *(f"  {name:12} {text}" for name, text in rows)]))


def _entry(result: FitResult) -> str:
    row, column = result.worst_entry
    return f"S{row + 1}{',' if result.model.ports > 9 else ''}{column + 1}"


def finite(value: float) -> float | None:
    """JSON has no infinity, so that is null."""
    return value if math.isfinite(value) else None
