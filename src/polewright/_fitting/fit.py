"""The entry point of fitting: from data in the user's units to a result."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from polewright._arrays import rms
from polewright._bases.rational import Rational
from polewright._data.quality import is_active
from polewright._errors import InputError
from polewright._fitting.attainable import attainable
from polewright._fitting.findings import Findings
from polewright._fitting.notes import notes_on
from polewright._fitting.options import Options
from polewright._fitting.request import aim_of, outcome_of, task_of
from polewright._fitting.result import FitResult, Step
from polewright._fitting.shortfall import shortfall
from polewright._fitting.subject import Data, Subject, subject_of
from polewright._models.extras import named_ports
from polewright._models.model import Model, model_from
from polewright._passivity.check import is_passive_model
from polewright._threads import one_thread


def fit(
    data: Data,
    *,
    method: str = "auto",
    order: int | None = None,
    max_order: int | None = None,
    tolerance: float | None = None,
    passivity: Literal["auto", "enforce", "skip"] = "auto",
    accuracy: Literal["absolute", "relative", "impedance"] = "absolute",
    dc: Literal["fit", "exact"] = "fit",
    kind: Literal["S", "Y", "Z"] | None = None,
    band: tuple[float, float] | None = None,
    rank: Literal["auto", "full"] = "auto",
    weights: ArrayLike | None = None,
    iterations: int | None = None,
    starting_poles: ArrayLike | None = None,
    unstable: Literal["flip", "delete"] | None = None,
    relative_degree: int | None = None,
    noise: ArrayLike | None = None,
    start: Literal["btls", "wgtls", "wlls"] | None = None,
) -> FitResult:
    """Fit a stable rational model to a `Response`, a data file or a `skrf.Network`.

    With no options, the fit aims for an rms error of 1e-3 in S (of a transfer matrix's rms), goes
    on toward 1e-4 while a few poles buy much, and stops early at the data's noise. `tolerance`
    asks for the smallest model within that rms error, and pushes on past plateaus. `order` fixes
    the number of poles, and `max_order` limits it. `passivity="auto"` enforces passivity unless the
    data is plainly active. The best model found is returned even if it misses the tolerance.

    `accuracy` makes the error a "relative" one, of each value, or one of "impedance". Or `weights`
    multiply the errors: one per frequency, per entry or per value; only their ratios count. Either
    way, the search, enforcement and a tolerance then go by `weighted_error`.

    `dc="exact"` holds the value at 0 Hz, and `band=(low, high)` fits only those frequencies, in
    hertz. A network's model is of `kind` "S" unless that is "Y" or "Z".

    From 8 ports up, residues are cut to a low rank where that makes the netlist much smaller and
    costs no accuracy that was asked for. `rank="full"` leaves them whole, as other methods do.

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
        accuracy=accuracy,
        dc=dc,
        kind=kind,
        band=band,
        rank=rank,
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
    unit, history = subject.measure_unit, []

    def report(order: int, error: float) -> None:
        history.append(Step(order, unit * error))
        watch(history[-1])

    with one_thread():
        passivity = _passivity(subject, options)
        subject, changes = attainable(subject, passivity == "enforced", options.dc == "exact")
        task = task_of(subject, passivity == "enforced", options.dc == "exact")
        outcome = outcome_of(subject, task, options, report)
        rational = subject.in_user_terms(outcome.model)
        errors = subject.errors(rational)
        weighted = subject.weighted_errors(rational, errors)
        weighted_error, reason = rms(weighted), outcome.stop_reason
        if reason == "tolerance" and weighted_error > unit * aim_of(subject, options):
            reason = "noise"  # that of rounding
        least_free = min((step.rms_error for step in history), default=weighted_error) / unit
        stalled = reason in ("noise", "plateau", "max_order") and weighted_error > unit * task.usual
        findings = Findings(subject, task, outcome.model, passivity, stalled, least_free)
        notes = tuple(notes_on(findings))
        rms_error, max_error = rms(errors), float(errors.max())
        warning = shortfall(findings, options, weighted_error, reason)

    sample, row, column = map(int, np.unravel_index(errors.argmax(), errors.shape))
    # Enforcement's own proof is the check's for S alone.
    proved = task.passive and subject.kind == "S"
    passive = proved or is_passive_model(_model(subject, rational, {}))
    if task.passive and not passive:
        warning = "the model could not be proved passive. Fit the data as S."
    figures = {"rms_error": rms_error, "max_error": max_error, "stop_reason": reason}
    figures |= {"method": options.method} | ({"warning": warning} if warning else {})
    model = _model(subject, rational, figures)
    return FitResult(
        model=model,
        rms_error=rms_error,
        max_error=max_error,
        worst_entry=(row, column),
        worst_frequency=float(subject.hertz[sample]),
        stable=bool((model.poles.real < 0).all()),
        passive=None if subject.kind == "transfer" else passive,
        passivity=passivity,
        stop_reason=reason,
        history=(*history, Step(model.order, weighted_error)),
        notes=subject.response.notes + changes + outcome.notes + notes,
        method=options.method,
        weighted_error=weighted_error,
        iteration_errors=tuple(float(unit * error) for error in outcome.iteration_errors),
        uncertainty=outcome.uncertainty,
        accuracy=subject.accuracy,
        weighted_max_error=float(weighted.max()),
        warning=warning,
        entry_errors=np.linalg.norm(errors, axis=0) / np.sqrt(len(errors)),
        _data=subject.response if subject.spectra is None else None,
    )


def _model(subject: Subject, rational: Rational, figures: dict[str, object]) -> Model:
    response, (low, high) = subject.response, subject.hertz[subject.used[[0, -1]]].tolist()
    extras = {"fit": figures} | named_ports(response.port_names)
    return model_from(rational, subject.kind, response.reference_impedance, (low, high), extras)


def _passivity(subject: Subject, options: Options) -> str:
    """What is to be done about it."""
    if subject.kind == "transfer":
        if options.passivity == "enforce":
            raise InputError(
                "passivity does not apply to a transfer matrix. Leave it out, or give the data as "
                "S, Y or Z."
            )
        return "inapplicable"
    if options.passivity != "auto":
        return "skipped" if options.passivity == "skip" else "enforced"
    return "active" if is_active(subject.scattering) else "enforced"
