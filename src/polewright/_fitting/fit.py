"""The entry point of fitting: from data in the user's units to a result."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from polewright._arrays import rms
from polewright._bases.samples import frequency_unit
from polewright._data.conversion import scattering_of
from polewright._data.quality import is_active
from polewright._data.response import Response
from polewright._errors import InputError
from polewright._fitting.engine import Outcome, search
from polewright._fitting.fixed_order import fit_order
from polewright._fitting.goal import DEFAULT_AIM, DEFAULT_MAX_ORDER, STUBBORN_MAX_ORDER, Goal
from polewright._fitting.growth import OnStep
from polewright._fitting.notes import notes_on
from polewright._fitting.options import Options
from polewright._fitting.result import FitResult, Step
from polewright._fitting.task import Task
from polewright._linalg import one_thread
from polewright._models.model import model_from
from polewright._passivity.check import is_passive
from polewright._readers.sources import Source, as_response


def fit(
    data: Source,
    *,
    method: str = "auto",
    order: int | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
    passivity: Literal["auto", "enforce", "skip"] = "auto",
) -> FitResult:
    """Fit a stable rational model to a `Response`, a Touchstone file or a `skrf.Network`.

    With no options, the fit aims for an rms error of 1e-3 in S, goes on toward 1e-4 while a few
    poles buy much, and stops early at the data's noise. `tolerance` asks for the smallest model
    within that rms error, and pushes on past plateaus. `order` fixes the number of poles, and
    `max_order` limits it. `passivity="auto"` enforces passivity unless the data is plainly active.

    The best model found is returned even if it misses the tolerance: see `rms_error`.
    """
    options = Options(
        method=method, order=order, max_order=max_order, tolerance=tolerance, passivity=passivity
    )
    return fit_response(as_response(data), options, lambda step: None)


def fit_response(response: Response, options: Options, watch: Callable[[Step], None]) -> FitResult:
    """`fit`, with a function that is shown each step of the search."""
    hertz, history = response.frequencies, []

    def report(order: int, error: float) -> None:
        history.append(Step(order, error))
        watch(history[-1])

    with one_thread():
        values = scattering_of(response.kind, response.values, response.reference_impedance)
        active = options.passivity == "auto" and is_active(values)
        enforced = options.passivity != "skip" and not active
        unit = frequency_unit(hertz)
        task = Task(2 * np.pi * hertz / unit, values, enforced)
        outcome = _outcome(task, options, report)
        expansion = outcome.model.stretched(unit)
        errors = np.abs(expansion.at(2 * np.pi * hertz) - values)
        passive = enforced or is_passive(outcome.model)
        notes = tuple(notes_on(task, hertz, outcome.model, errors, active))

    rms_error, max_error = rms(errors), float(errors.max())
    reason = outcome.stop_reason
    if reason == "tolerance" and rms_error > (options.tolerance or DEFAULT_AIM):
        reason = "noise"  # that of rounding
    sample, row, column = map(int, np.unravel_index(errors.argmax(), errors.shape))
    figures = {"rms_error": rms_error, "max_error": max_error, "stop_reason": reason}
    band = (float(hertz[0]), float(hertz[-1]))
    model = model_from(expansion, response.reference_impedance, band, {"fit": figures})
    return FitResult(
        model=model,
        rms_error=rms_error,
        max_error=max_error,
        worst_entry=(row, column),
        worst_frequency=float(hertz[sample]),
        stable=bool((model.poles.real < 0).all()),
        passive=passive,
        passivity="enforced" if enforced else "active" if active else "skipped",
        stop_reason=reason,
        history=(*history, Step(model.order, rms_error)),
        notes=response.notes + notes,
    )


def _outcome(task: Task, options: Options, report: OnStep) -> Outcome:
    # N frequencies give a one-port 2N real numbers (one fewer with 0 Hz), and n poles take 2n + 1.
    # A single frequency still gets the one pole that its imaginary part needs.
    count = task.samples.count
    limit = count - 1 if count > 1 else int(task.samples.omega[0] > 0)
    if options.order is not None:
        if options.order > limit:
            raise InputError(
                f"order {options.order} is more poles than {count} frequencies can carry. "
                f"Ask for at most {limit}, or sample more densely."
            )
        return fit_order(task, int(options.order), limit, report)
    stubborn = options.tolerance is not None
    most = STUBBORN_MAX_ORDER if stubborn else DEFAULT_MAX_ORDER
    most = most if options.max_order is None else int(options.max_order)
    aim = max(float(options.tolerance or DEFAULT_AIM), task.lowest_level / 10)
    return search(task, Goal(aim, min(most, limit), stubborn, task.floor), report)
