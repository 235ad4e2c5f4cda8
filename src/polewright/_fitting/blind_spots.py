"""Where a small absolute error is still a large one to an engineer."""

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._data.conversion import immittance_of, scattering_of
from polewright._fitting.findings import Findings
from polewright._units import hertz_text

# So many frequencies are looked at, and this share of them must be poor.
_SURVEY, _POOR_SHARE = 48, 0.04
# A relative error above this is poor: 10%, or about 1 dB.
_POOR = 0.1
# A stop band belongs to an entry that also has a pass band, and is heeded down to -70 dB.
_PASSING, _STOPPING, _DEEPEST = 0.3, 0.03, 10 ** (-70 / 20)
# Impedance is worth a flag where it is this many times above or below the reference.
_FAR = 10.0
# No flag helps where the error is under this many times the data's own roughness.
_OVER_ROUGHNESS = 3.0
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)


def blind_spot(fit: Findings) -> str | None:
    """A stop band or an impedance that is poor, and the option that mends it."""
    subject, count = fit.subject, len(fit.hertz)
    if count < len(_FOURTH_DIFFERENCE):
        return None
    rows = np.unique(np.linspace(fit.hertz[0] == 0, count - 1, _SURVEY).round().astype(np.intp))
    near = fit.errors[rows.clip(2, count - 3)[:, None] + np.arange(-2, 3)]
    roughness = np.abs(np.tensordot(_FOURTH_DIFFERENCE, near, (0, 1)))
    roughness = np.maximum(roughness, np.median(roughness, axis=0))
    mendable = np.abs(fit.errors[rows]) > _OVER_ROUGHNESS * roughness
    values, reference = subject.table.values[rows], subject.response.reference_impedance
    data, model = (
        scattering_of(subject.kind, subject.scale * own, reference)
        for own in (values, values - fit.errors[rows])
    )
    with np.errstate(all="ignore"):
        if worst := _worst(fit.hertz[rows], _stop_band_errors(data, model) * mendable):
            return f"a stop band is off by {worst[0]:.1f} dB at {worst[1]}: use --accuracy relative"
        errors = _impedance_errors(data, model) * mendable.any(axis=(1, 2))[:, None, None]
        if worst := _worst(fit.hertz[rows], errors):
            return f"an impedance is off by {worst[0]:.0%} at {worst[1]}: use --accuracy impedance"
    return None


def _worst(hertz: Floats, errors: Floats) -> tuple[float, str] | None:
    """For errors that are zero where they are not poor."""
    worst = np.nan_to_num(errors, posinf=0).max(axis=(1, 2))
    if np.count_nonzero(worst) < max(_POOR_SHARE * len(worst), 1):
        return None
    return float(worst.max()), hertz_text(hertz[worst.argmax()], 3)


def _stop_band_errors(data: Complexes, model: Complexes) -> Floats:
    sizes = np.abs(data)
    through = (sizes.max(axis=0) > _PASSING) & ~np.eye(data.shape[1], dtype=bool)
    decibels = np.abs(20 * np.log10(np.abs(model) / sizes))
    stopped = through & (sizes > _DEEPEST) & (sizes < _STOPPING)
    return np.where(stopped & (decibels > 20 * np.log10(1 + _POOR)), decibels, 0)


def _impedance_errors(data: Complexes, model: Complexes) -> Floats:
    """Of each port's own impedance, and of a two-port's series and transfer impedances."""
    ports, worst = data.shape[1], np.zeros(data.shape)
    for kind in ("Z", "Y") if ports == 2 else ("Z",):
        wanted, got = (immittance_of(kind, own, np.ones(ports)) for own in (data, model))
        sizes, errors = np.abs(wanted), np.abs(got / wanted - 1)
        named = np.eye(ports, dtype=bool) if kind == "Z" else np.zeros((2, 2), bool)
        if ports == 2:  # a part in series or in shunt makes all four entries alike
            named = named | (sizes > sizes.max(axis=(1, 2), keepdims=True) / 2)
        far = (np.abs(np.log(sizes)) > np.log(_FAR)) & (sizes < 1e9)
        worst = np.maximum(worst, np.where(named & far & (errors > _POOR), errors, 0))
    return worst
