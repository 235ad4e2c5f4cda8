"""The entry point of fitting: from data in the user's units to a result."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from polewright._arrays import rms
from polewright._bases.samples import Samples
from polewright._data.quality import is_active, rising_ends
from polewright._errors import InputError
from polewright._fitting.notes import notes_on
from polewright._fitting.options import Options
from polewright._fitting.request import aim_of, outcome_of
from polewright._fitting.result import FitResult, Step
from polewright._fitting.subject import Data, Subject, subject_of
from polewright._fitting.task import Task
from polewright._linalg import one_thread
from polewright._models.model import model_from, named_ports
from polewright._passivity.check import is_passive


def fit(
    data: Data,
    *,
    method: str = "auto",
    order: int | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
    passivity: Literal["auto", "enforce", "skip"] = "auto",
    weights: ArrayLike | None = None,
    iterations: int | None = None,
    starting_poles: ArrayLike | None = None,
    unstable: Literal["flip", "delete"] | None = None,
    relative_degree: int | None = None,
    noise: ArrayLike | None = None,
    start: Literal["btls", "wgtls", "wlls"] | None = None,
) -> FitResult:
    """Fit a stable rational model to a `Response`, a Touchstone file or a `skrf.Network`.

    With no options, the fit aims for an rms error of 1e-3 in S (of a transfer matrix's rms), goes
    on toward 1e-4 while a few poles buy much, and stops early at the data's noise. `tolerance`
    asks for the smallest model within that rms error, and pushes on past plateaus. `order` fixes
    the number of poles, and `max_order` limits it. `passivity="auto"` enforces passivity unless the
    data is plainly active. The best model found is returned even if it misses the tolerance.

    `weights` multiply the errors: one per frequency, or for any method but "auto" one per entry or
    per value. Only their ratios count, and a tolerance then applies to `weighted_error`.

    `method` is "auto", or one of these published ones, which all take a limit on `iterations`:

    - "vf", "ovf": vector fitting. They take `starting_poles` in rad/s, listed as `model.poles`
      lists them, and "flip" or "delete" for poles that turn `unstable`.
    - "ora": takes the `relative_degree`, the number of poles less the number of zeros.
    - "sk", "lm", "hybrid": fits in orthogonal polynomials.
    - "mfd": a matrix fraction, whose order is its number of states.
    - "ml": maximum likelihood, from the linear estimator `start`. Give it `noise`, the standard
      deviation of the values, shaped as weights are; or for `data`, a list of repeated
      measurements, or `Spectra`. It selects the order coming down from `max_order`.
    """
    options = Options(
        method=method,
        order=order,
        max_order=max_order,
        tolerance=tolerance,
        passivity=passivity,
        weights=weights,
        iterations=iterations,
        starting_poles=starting_poles,
        unstable=unstable,
        relative_degree=relative_degree,
        noise=noise,
        start=start,
    )
    return fit_subject(subject_of(data, options), options, lambda step: None)


def fit_subject(subject: Subject, options: Options, watch: Callable[[Step], None]) -> FitResult:
    """`fit`, with a function that is shown each step of the search."""
    hertz, table, unit, history = subject.hertz, subject.table, subject.error_unit, []

    def report(order: int, error: float) -> None:
        history.append(Step(order, unit * error))
        watch(history[-1])

    with one_thread():
        passivity, values = _passivity(subject, options), subject.believed
        rising = rising_ends(table.omega, values) if subject.kind != "S" else (False, False)
        samples = Samples.guarded(table.omega, table.common_weights**2, rising)
        task = Task(samples, values, passivity == "enforced")
        outcome = outcome_of(subject, task, options, report)
        rational = outcome.model.in_units(subject.unit, subject.scale)
        errors = subject.errors(rational)
        passive = (
            None if subject.kind != "S" else task.passive or is_passive(outcome.model.expansion)
        )
        notes = tuple(notes_on(subject, task, outcome.model, errors, passivity == "active"))

    rms_error, max_error = rms(errors), float(errors.max())
    weighted_error = rms(table.weights * errors[subject.used])
    reason = outcome.stop_reason
    if reason == "tolerance" and weighted_error > unit * aim_of(subject, options):
        reason = "noise"  # that of rounding
    sample, row, column = map(int, np.unravel_index(errors.argmax(), errors.shape))
    figures = {"rms_error": rms_error, "max_error": max_error, "stop_reason": reason}
    extras = {"fit": figures | {"method": options.method}} | named_ports(subject.port_names)
    low, high = hertz[subject.used[[0, -1]]].tolist()
    model = model_from(rational, subject.kind, subject.reference_impedance, (low, high), extras)
    return FitResult(
        model=model,
        rms_error=rms_error,
        max_error=max_error,
        worst_entry=(row, column),
        worst_frequency=float(hertz[sample]),
        stable=bool((model.poles.real < 0).all()),
        passive=passive,
        passivity=passivity,
        stop_reason=reason,
        history=(*history, Step(model.order, weighted_error)),
        notes=subject.notes + outcome.notes + notes,
        method=options.method,
        weighted_error=weighted_error,
        iteration_errors=tuple(float(unit * error) for error in outcome.iteration_errors),
        uncertainty=outcome.uncertainty,
        _data=subject.response(),
    )


def _passivity(subject: Subject, options: Options) -> str:
    """What is to be done about it."""
    if subject.kind == "transfer":
        if options.passivity == "enforce":
            raise InputError(
                "passivity does not apply to a transfer matrix. Leave it out, or give the data as "
                "S, Y or Z."
            )
        return "inapplicable"
    if options.passivity == "skip":
        return "skipped"
    return "active" if options.passivity == "auto" and is_active(subject.believed) else "enforced"
