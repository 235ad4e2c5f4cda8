"""The entry point for sweeps: from a table or an MDIF file to a result."""

from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np

from polewright._arrays import Floats, rms
from polewright._data.response import as_scattering
from polewright._data.sweep import Sweep
from polewright._errors import InputError
from polewright._fitting.goal import DEFAULT_AIM
from polewright._fitting.result import Step
from polewright._linalg import one_thread
from polewright._models.model import named_ports
from polewright._models.swept import Parameter, SweptModel, scaled_point, swept_from
from polewright._readers.sweeps import SweepSource, as_sweep
from polewright._sweeps.candidates import Method, PskMethod, TrajectoriesMethod
from polewright._sweeps.check import passivity as passivity_of
from polewright._sweeps.choice import Choice
from polewright._sweeps.finishing import Final, errors_on, final
from polewright._sweeps.options import SweepOptions
from polewright._sweeps.plan import planned
from polewright._sweeps.result import SweepResult
from polewright._sweeps.selection import FOLDS, Freedom, Selection
from polewright._sweeps.study import MOST_POLES, Study
from polewright._sweeps.trust import notes_on, warning_on

_METHODS: dict[str, type[PskMethod | TrajectoriesMethod]] = {
    "psk": PskMethod,
    "trajectories": TrajectoriesMethod,
}


def fit_sweep(
    data: SweepSource,
    *,
    method: Literal["psk", "trajectories"] = "psk",
    order: int | None = None,
    degree: Mapping[str, int] | None = None,
    axis: Mapping[str, Literal["linear", "log"]] | None = None,
    passivity: Literal["auto", "enforce", "skip"] = "auto",
    validate: SweepSource | None = None,
) -> SweepResult:
    """Fit one model to a `Sweep`, a sweep table or an MDIF file, with the parameters left free.

    The model is stable over the whole range of the parameters, and passive there unless the data
    is plainly active. The `order`, and each parameter's `degree` and `axis`, are chosen by
    cross-validation unless given. `validate` is a further sweep, which is only compared with.

    The best model found is returned even if the sweep is too coarse for it: see `warning`.
    """
    options = SweepOptions(
        method=method,
        order=order,
        degree={} if degree is None else degree,
        axis={} if axis is None else axis,
        passivity=passivity,
    )
    further = None if validate is None else as_sweep(validate)
    return fit_members(as_sweep(data), further, options, lambda step: None)


def fit_members(
    sweep: Sweep, further: Sweep | None, options: SweepOptions, watch: Callable[[Step], None]
) -> SweepResult:
    """`fit_sweep`, with a function that is shown each step of the search."""
    varies = np.ptp(sweep.points, axis=0) > 0
    names = [name for name, varied in zip(sweep.names, varies, strict=True) if varied]
    points, highest = sweep.points[:, varies], _METHODS[options.method].highest_degree
    parameters, freedom = planned(names, points, options, highest)
    checks = None if further is None else _validation_values(sweep, further, parameters)
    with one_thread():
        study = Study.of(sweep, points, may_be_active=options.passivity != "enforce")
        enforce = options.passivity != "skip" and not study.active
        best = _best(study, options, parameters, freedom, enforce, watch)
        choice = best.judged.candidate.choice
        family = best.family._replace(numerator=best.family.numerator * study.scale)
        passive, proved = True, best.proved
        if not enforce:
            passive, certain, _ = passivity_of(family)
            proved &= certain
        errors = study.scale * errors_on(study, best.family, choice.scaled(points))

    figures = {
        "method": options.method,
        "rms_error": rms(errors),
        "max_error": float(errors.max()),
        "left_out_error": study.scale * rms(best.judged.left_out),
    }
    edges = [edge for member in sweep.members for edge in member.frequencies[[0, -1]].tolist()]
    parameters = tuple(
        own._replace(degree=degree)
        for own, degree in zip(choice.parameters, family.degrees, strict=True)
    )
    model = swept_from(
        family.stretched(study.unit),
        parameters,
        study.reference,
        (min(edges), max(edges)),
        {"fit": figures} | named_ports(sweep.members[0].port_names),
    )
    missed = (
        None if further is None or checks is None else _validation_errors(model, further, checks)
    )
    with one_thread():
        warning = warning_on(study, best, None if missed is None else rms(missed) / study.scale)
    fixed = [
        f"{name} has one value, so it is left out" for name in sweep.names if name not in names
    ]
    left_rows = np.concatenate(study.folds(FOLDS)).tolist()
    reason = "tolerance" if best.error <= DEFAULT_AIM else "plateau"
    return SweepResult(
        model=model,
        method=options.method,
        rms_error=rms(errors),
        max_error=float(errors.max()),
        left_out_error=study.scale * rms(best.judged.left_out),
        validation_rms_error=None if missed is None else rms(missed),
        validation_max_error=None if missed is None else float(missed.max()),
        stable=True,
        passive=passive,
        proved=proved,
        passivity="enforced" if enforce else "skipped" if options.passivity == "skip" else "active",
        stop_reason=reason if options.order is None else "order",
        notes=(*sweep.notes, *fixed, *notes_on(study, best)),
        warning=warning,
        _sweep=sweep,
        _validation=further,
        _left_out=dict(zip(left_rows, (study.scale * best.judged.left_out).tolist(), strict=True)),
    )


def _best(
    study: Study,
    options: SweepOptions,
    parameters: tuple[Parameter, ...],
    freedom: Freedom,
    passive: bool,
    watch: Callable[[Step], None],
) -> Final:
    most = min(study.most_poles, MOST_POLES)
    if options.order is not None and options.order > most:
        cause = "a swept model may have" if most == MOST_POLES else "the shortest member can carry"
        raise InputError(
            f"order {options.order} is more poles than {cause}. Ask for at most {most}."
        )
    order = study.usual_order() if options.order is None else int(options.order)
    method: Method = _METHODS[options.method](study, order, passive)
    selection = Selection(
        study, method, freedom, lambda *step: watch(Step(step[0], step[1] * study.scale))
    )
    ranking = selection.ranking(Choice(order, parameters, method.ridge, "positive"))
    if not ranking:
        raise InputError(
            f"order {order} with these degrees is too large a model. Give a lower order or lower "
            "degrees, or hold a parameter fixed."
        )
    if (best := final(study, ranking, passive, options.method == "psk")) is None:
        raise InputError(
            f"{options.method} found no model that is stable over the whole range. Try the other "
            "method, or a lower order."
        )
    return best


def _validation_values(
    sweep: Sweep, further: Sweep, parameters: tuple[Parameter, ...]
) -> list[dict[str, float]]:
    """Each validation member's values, checked before any work is done."""
    if set(further.names) != set(sweep.names) or further.members[0].ports != sweep.members[0].ports:
        raise InputError(
            "the validation members differ from the sweep in their parameters or ports. Give them "
            f"{sweep.members[0].ports} ports, and the columns {', '.join(sweep.names)}."
        )
    rows = [dict(zip(further.names, row, strict=True)) for row in further.points.tolist()]
    rows = [{parameter.name: row[parameter.name] for parameter in parameters} for row in rows]
    try:
        for row in rows:
            scaled_point(parameters, row)
    except InputError as error:
        raise InputError(f"among the validation members, {error}") from None
    return rows


def _validation_errors(model: SweptModel, further: Sweep, rows: list[dict[str, float]]) -> Floats:
    misfits = [
        model.at(**row)(member.frequencies) - as_scattering(member, model.reference_impedance)
        for row, member in zip(rows, further.members, strict=True)
    ]
    return np.abs(np.concatenate(misfits))
