"""Why a search stopped short of its aim."""

import numpy as np

from polewright._arrays import as_real, rms
from polewright._bases.fractions import fractions
from polewright._bases.orthonormal import Orthonormal
from polewright._data.quality import excess_gains
from polewright._data.soundness import least_passive_error, too_sparse
from polewright._fitting.findings import Findings
from polewright._fitting.residual import is_noise
from polewright._units import UNITS, hertz_text

# A cause is named once it accounts for this share of the error.
_GAIN_SHARE, _SHARE = 0.25, 0.5
# Unstable poles can fit as much noise as they have freedom, so that is allowed for twice over.
_BY_CHANCE = 2.0
_RIDGE = _ROUNDING = 1e-12
# Beyond this order the test of causality takes too long to be worth it.
_MOST_POLES = 100


def diagnosis(fit: Findings) -> str:
    """One sentence, with the least error that passivity alone forces."""
    subject, cause = fit.subject, _cause(fit)
    if not fit.task.passive:
        return f"likely cause of the error: {cause}"
    least = least_passive_error(subject.kind, subject.values[subject.used])
    bound = f"Any passive model is off by at least {least:.1e}{UNITS[subject.kind]} rms"
    bound = bound if least > _ROUNDING * subject.scale else "Every sample is passive by itself"
    return f"likely cause of the error: {cause}. {bound}"


def _cause(fit: Findings) -> str:
    subject, error = fit.subject, rms(fit.misfit)
    if subject.kind != "transfer" and (fault := too_sparse(fit.hertz, subject.scattering)):
        return fault
    if fit.task.passive and subject.passivity_floor > _GAIN_SHARE * error:
        return _gain(fit)
    power = (np.abs(fit.misfit) ** 2).sum(axis=0)
    if power.max() > _SHARE * power.sum() and len(power) > 10:
        where = hertz_text(fit.hertz[power.argmax()])
        return f"the row at {where} disagrees with its neighbours; check it for a glitch"
    if fit.task.passive and fit.least_free_error < _SHARE * error:
        return (
            "the data implies gain between or beyond its samples, as a poor calibration or "
            "too much de-embedding does: a model that is not passive reaches "
            f"{fit.least_free_error * subject.measure_unit:.1e}"
        )
    if is_noise(fit.misfit):
        return "noise, or detail finer than the samples; average more, or sample more densely"
    if _is_anticausal(fit):
        return (
            "the data is not causal, so no stable model can follow it: check for too much "
            "de-embedding, or a solver's dielectric with a constant loss tangent"
        )
    low, high = (
        hertz_text(fit.hertz[np.searchsorted(np.cumsum(power), share * power.sum())], 3)
        for share in (0.25, 0.75)
    )
    return (
        f"ripple, steps or echoes that would take many more poles, mostly from {low} to {high}; "
        "set a tolerance to push on, or a narrower band"
    )


def _gain(fit: Findings) -> str:
    kind, values = fit.subject.kind, fit.task.values
    excess = excess_gains(kind, values).max(axis=1)
    what = f"gain reaches {1 + excess.max():.4g}" if kind == "S" else "real part is negative"
    return (
        f"the data's {what} at {hertz_text(fit.hertz[excess.argmax()])}, which no passive model "
        "follows; if it is active, set passivity to skip"
    )


def _is_anticausal(fit: Findings) -> bool:
    """Whether unstable poles would fit most of what is left: the mirror images of the model's."""
    table, poles = fit.subject.table, fit.model.expansion.poles
    if len(poles) > _MOST_POLES:
        return False
    spread = np.quantile(table.omega, [0.1, 0.3, 0.5, 0.7, 0.9]) * (1j - 0.3) - 1e-9
    poles = np.concatenate([poles, spread[spread.imag > 0]])
    both = [fractions(own, table.omega, table.common_weights) for own in (poles, -poles.conj())]
    misfit = as_real(np.ascontiguousarray(fit.misfit))
    stable, either = (
        np.linalg.norm(Orthonormal(as_real(rows), _RIDGE).coordinates(misfit)) ** 2
        for rows in (both[0], np.concatenate(both))
    )
    chance = _BY_CHANCE * len(both[1]) / misfit.shape[1]
    return bool(either - stable > (_SHARE**2 + chance) * np.vdot(misfit, misfit))
