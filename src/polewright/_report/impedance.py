"""Charts of an impedance, and of the R, L, C and Q that it amounts to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._report.case import Case, Curves
from polewright._report.charts import MODEL, OHM, Axis, Chart, Trace, padded
from polewright._report.entries import compared, over_frequency

# L and C run off to infinity at self-resonance, so the view is set by what lies under this share.
_BELOW_RESONANCE = 0.8
# Q does the same where R passes zero. The view stops at this many times the ninth decile.
_OUTLIER = 3.0
# An impedance is read on logarithmic axes once the band is this wide, however it was swept.
_WIDE_BAND = 100.0
# The share of the samples, from the low end, whose reactance tells a coil from a capacitor.
_LOW_SHARE = 0.1


class Part(NamedTuple):
    """An impedance of a case, by name."""

    case: Case
    label: str
    curves: Curves

    def reactances(self) -> tuple[Floats, Floats]:
        """Frequencies above DC and the reactance there: the data's, or else the model's."""
        grid, model, hertz, data, _ = self.curves
        hertz, ohms = (hertz, data) if len(hertz) else (grid, model)
        usable = (hertz > 0) & np.isfinite(ohms)
        return hertz[usable], ohms[usable].imag

    def sign(self) -> int:
        """1 if it is inductive at the low end, and -1 if capacitive."""
        reactance = self.reactances()[1]
        return -1 if np.sign(reactance[: int(_LOW_SHARE * len(reactance)) + 1]).sum() < 0 else 1

    def relative_errors(self) -> Floats:
        """At the data's frequencies. At DC an open or a short would make it meaningless."""
        shares = np.abs(self.curves.fitted / self.curves.data - 1)
        return np.where((self.curves.hertz > 0) & np.isfinite(shares), shares, np.nan)

    def worst(self) -> tuple[float, float]:
        """The largest relative error in the band, and its frequency."""
        shares = np.nan_to_num(self.relative_errors()[self.case.fitted])
        if not len(shares):
            return 0.0, 0.0
        return float(shares.max()), float(self.case.hertz[self.case.fitted][shares.argmax()])


def _chart(part: Part, y: Axis, traces: tuple[Trace, ...]) -> Chart:
    chart = over_frequency(part.case, f"{y.label}: {part.label}", y, traces)
    wide = part.case.top >= _WIDE_BAND * part.case.bottom
    return chart._replace(x=chart.x._replace(log=chart.x.log or wide))


def impedance(part: Part) -> Chart:
    """Its magnitude."""
    traces = compared(part.curves, lambda z, _: np.abs(z))
    return _chart(part, Axis("Impedance", OHM, log=True), traces)


def impedance_error(part: Part) -> Chart:
    """As a share of the data's impedance."""
    trace = Trace(
        "|model / data - 1|", part.curves.hertz, 100 * part.relative_errors(), MODEL, "thin"
    )
    return _chart(part, Axis("Impedance error", "%", log=True), (trace,))


def resistance(part: Part) -> Chart:
    """The real part. A logarithmic axis has no place for a negative one."""
    traces = compared(part.curves, lambda z, _: z.real)
    chart = _chart(part, Axis("Resistance", OHM, log=True), traces)
    negative = any((trace.y < 0).any() for trace in traces)
    return chart._replace(caption="A curve has gaps where it is negative." if negative else "")


def inductance(part: Part) -> Chart:
    """Im Z / omega."""
    return _reactive(part, Axis("Inductance", "H"), lambda z, f: z.imag / (2 * np.pi * f), 1)


def capacitance(part: Part) -> Chart:
    """-1 / (omega Im Z)."""
    return _reactive(part, Axis("Capacitance", "F"), lambda z, f: -1 / (2 * np.pi * f * z.imag), -1)


def quality(part: Part) -> Chart:
    """Reactance over resistance, positive below self-resonance."""
    sign = part.sign()
    return _reactive(part, Axis("Q"), lambda z, _: sign * z.imag / z.real, sign)


def _reactive(
    part: Part, y: Axis, measure: Callable[[Complexes, Floats], Floats], sign: int
) -> Chart:
    traces = compared(part.curves, measure)
    hertz, reactance = part.reactances()
    # The longest run from the low end in which the sign mostly holds, so noise does not end it.
    run = np.cumsum(np.sign(sign * reactance))
    end = hertz[run.argmax()] if len(run) and run[-1] < run.max() > 0 else np.inf
    usual = traces[0].y[(traces[0].x > 0) & (traces[0].x < _BELOW_RESONANCE * end)]
    usual = np.append(usual[np.isfinite(usual)], 0)
    usual = usual.clip(0, _OUTLIER * np.quantile(usual, 0.9).clip(0))
    return _chart(part, y._replace(span=padded(usual, 0.15)), traces)
