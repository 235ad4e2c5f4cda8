"""Whether a model is what was asked for."""

from polewright._arrays import rms
from polewright._fitting.findings import Findings
from polewright._fitting.options import Options

# A model is too poor to use if its rms error passes both this and this share of the data's rms.
POOR_ERROR, POOR_SHARE = 0.01, 0.2
_ADVICE = {
    "noise": "Measure with more averaging, or sample more densely.",
    "plateau": "The data may be neither causal nor passive; try --passivity skip to tell.",
    "max_order": "Raise --max-order if the frequencies outnumber it, else sample more densely.",
    "order": "Raise --order, or leave it out.",
    "tolerance": "Set a smaller --tolerance.",
}


def shortfall(fit: Findings, options: Options, error: float, stop_reason: str) -> str | None:
    """Why a model with this weighted error is not, if it is not."""
    subject, task = fit.subject, fit.task
    if task.misses_dc(fit.model.expansion):
        return "no passive model was found that holds the value at 0 Hz. Try another --order."
    share = error / subject.measure_unit / (rms(task.weighted) or 1)
    if options.tolerance is not None:
        if error <= options.tolerance:
            return None
        fault = f"the fit misses the tolerance of {options.tolerance:g}."
    elif share > POOR_SHARE and (error > POOR_ERROR or subject.kind != "S"):
        fault = f"too poor to use: the error is {share:.0%} of the data."
    elif subject.accuracy == "impedance" and error > POOR_SHARE:
        fault = f"too poor to use: the error in impedance is about {error:.0%}."
    else:
        return None
    if stop_reason == "plateau" and options.method != "auto":
        return f"{fault} The method {options.method} gets no closer; try --method auto."
    if stop_reason == "plateau" and not task.passive:
        return f"{fault} The data may not be causal: check its calibration and de-embedding."
    return f"{fault} {_ADVICE[stop_reason]}"
