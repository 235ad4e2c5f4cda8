"""Charts of the matrix's entries: data, model and error."""

from collections.abc import Callable

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._report.case import Case, Curves, Entry, Errors
from polewright._report.charts import (
    DATA,
    ERROR,
    GUIDE,
    MODEL,
    PALE_DATA,
    Axis,
    Chart,
    Matrix,
    Span,
    Trace,
    padded,
)

# Fewer samples than this are drawn as dots, since a line would pass for data between them.
_FEWEST_FOR_A_LINE = 60
# A chart opens on at most this many decibels. Lower values are rounding.
_DEPTH = 180.0
# Colours tell apart errors down to this share of the worst.
_HEAT_RANGE = 1e-2
_SMITH_CIRCLES = (0.2, 0.5, 1.0, 2.0, 5.0)


def decibels(values: Complexes) -> Floats:
    """Of amplitudes."""
    return 20 * np.log10(np.abs(values))


def data_trace(hertz: Floats, values: Floats) -> Trace:
    """Samples, as a line if they are dense."""
    if len(hertz) < _FEWEST_FOR_A_LINE:
        return Trace("data", hertz, values, DATA, "dots")
    return Trace("data", hertz, values, PALE_DATA, "wide")


def compared(curves: Curves, measure: Callable[[Complexes, Floats], Floats]) -> tuple[Trace, ...]:
    """Data and model, by a function of their values and frequencies."""
    model = Trace("model", curves.grid, measure(curves.model, curves.grid), MODEL, "dashes")
    if not len(curves.hertz):
        return (model._replace(style="line"),)
    return data_trace(curves.hertz, measure(curves.data, curves.hertz)), model


def over_frequency(case: Case, title: str, y: Axis, traces: tuple[Trace, ...]) -> Chart:
    """With the band shaded if the data goes beyond it."""
    partial = len(case.hertz[case.fitted]) < len(case.hertz)
    return Chart(title, case.axis, y, traces, band=case.band if partial else None)


def magnitude(case: Case, entry: Entry, curves: Curves) -> Chart:
    """S and transfer matrices in decibels, and Y and Z in their units."""
    measure = np.abs if case.unit else decibels
    traces = compared(curves, lambda values, _: measure(values))
    if len(curves.hertz):
        misfit = measure(curves.fitted - curves.data)
        traces = (Trace("|model - data|", curves.hertz, misfit, ERROR, "thin"), *traces)
    if case.unit:
        y = Axis("Magnitude", case.unit, log=True)
    else:
        y = Axis("Magnitude", "dB", span=_depth(np.concatenate([trace.y for trace in traces])))
    return over_frequency(case, f"{case.label(entry)} magnitude", y, traces)


def _depth(levels: Floats) -> Span | None:
    finite = levels[np.isfinite(levels)]
    return padded(finite.clip(finite.max() - _DEPTH)) if finite.size else None


def phase(case: Case, entry: Entry, curves: Curves) -> Chart:
    """Wrapped, in degrees."""
    traces = compared(curves, lambda values, _: np.degrees(np.angle(values)))
    return over_frequency(case, f"{case.label(entry)} phase", Axis("Phase", "deg"), traces)


def deviation(case: Case, entry: Entry, curves: Curves) -> Chart:
    """What a small error does to a small value, as in a stop band."""
    trace = Trace(
        "model / data", curves.hertz, decibels(curves.fitted / curves.data), MODEL, "thin"
    )
    title = f"{case.label(entry)} model over data"
    return over_frequency(case, title, Axis("Deviation", "dB"), (trace,))


def smith(case: Case, entry: Entry, curves: Curves) -> Chart:
    """A reflection on the Smith chart, and any other entry of S on a polar one."""
    real, imaginary = compared(curves, lambda z, _: z.real), compared(curves, lambda z, _: z.imag)
    traces = [a._replace(x=a.y, y=b.y, tags=a.x) for a, b in zip(real, imaginary, strict=True)]
    reflection = entry[0] == entry[1]
    return Chart(
        f"{case.label(entry)} {'Smith' if reflection else 'polar'} chart",
        Axis("Real part"),
        Axis("Imaginary part"),
        (_guide(reflection), *traces),
        tag=case.axis,
        scattered=True,
        square=True,
    )


def _guide(reflection: bool) -> Trace:
    """The chart's circles, as one line with gaps."""
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 73))
    lines = [turn, np.array([-1, 1])]
    if reflection:
        resistances = np.append(0, np.geomspace(0.03, 300, 36))
        for value in _SMITH_CIRCLES:
            arc = 1 - 2 / (resistances + 1j * value + 1)
            lines += [(value + turn) / (value + 1), arc, arc.conj()]
    else:
        lines += [np.array([-1j, 1j]), turn / 4, turn / 2, 3 * turn / 4]
    points = np.concatenate([np.append(line, complex(np.nan, np.nan)) for line in lines])
    return Trace("", points.real, points.imag, GUIDE, "guide")


def error_matrix(errors: Errors) -> Matrix:
    """Every entry's worst error."""
    high = float(errors.worst.max()) or 1.0
    span = _HEAT_RANGE * high, high
    return Matrix("Worst error of each entry", errors.worst, span, "worst error")


def worst_first(errors: Errors, most: int, symmetric: bool = False) -> list[Entry]:
    """All entries if they are few. Else half are the worst, and the rest the largest in size.

    Of a symmetric pair the worse then stands for both.
    """
    # Errors that differ by rounding alone go by columns, so that S21 comes before S12.
    worst = (errors.worst / (errors.worst.max() or 1)).round(9)
    ranked = np.lexsort((np.indices(worst.shape)[1].ravel(), -worst.ravel()))
    if worst.size > most:
        if symmetric:
            worse = (worst > worst.T) | ((worst == worst.T) & np.tri(len(worst), dtype=bool))
            ranked = ranked[worse.ravel()[ranked]]
        first = (most + 1) // 2
        largest = np.argsort(-errors.size.ravel()[ranked[first:]], kind="stable")[: most - first]
        ranked = np.append(ranked[:first], ranked[first:][np.sort(largest)])
    return [divmod(index, worst.shape[1]) for index in ranked.tolist()]
