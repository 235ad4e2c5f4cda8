"""What a fit returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from polewright._arrays import Complexes, Floats
from polewright._data.response import Response
from polewright._models.model import Model


class Step(NamedTuple):
    """An order that the search tried, and its rms error."""

    order: int
    rms_error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Uncertainty:
    """What the noise leaves in doubt, in a fit by the method "ml".

    `poles` are the estimate's, in rad/s. They are those of the model, in the same order, unless
    its notes say that poles were mirrored or moved. `pole_deviations[k]` holds the standard
    deviations of the real and of the imaginary part of `poles[k]`.

    `cost` is the sum of the squared errors over their variances, before any enforcement of
    passivity. If noise is all that is left, it lies within a few times the root of `expected_cost`
    from that. Where no noise was given, the cost rests on `estimated_noise`: the standard
    deviation that the residual's roughness from sample to sample shows, in the measure of
    `weighted_error`. The poles' deviations then take the whole residual for noise.
    """

    poles: Complexes = field(repr=False)
    pole_deviations: Floats = field(repr=False)
    cost: float
    expected_cost: float
    estimated_noise: float | None


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """A model, how well it fits, and why the search stopped.

    The errors are those of the final model, in S. The largest is at `worst_frequency`, in
    `worst_entry`: a (row, column), counted from 0. `passive` is proved. `passivity` says what was
    done about it: "enforced", "skipped", or "active" for data that was left with its gain.
    `stop_reason` is "tolerance", "noise", "plateau", "max_order" or "order". `history` has an
    (order, rms_error) pair for each step of the search, and ends with the model's own. `notes`
    are remarks for people, on the data and the model.

    For a transfer matrix the errors are in its own units, `passive` is None and `passivity` is
    "inapplicable". For `Spectra` they are those of the outputs, and a column is an experiment.
    `weighted_error` is the rms of the errors times the weights, with those scaled to an rms of 1;
    the history is in that measure. `iteration_errors` has a published `method`'s error at each
    iteration, at the order chosen: for "sk", "lm", "hybrid" and "ml", before any pole is mirrored.
    `uncertainty` comes with the method "ml".
    """

    model: Model
    rms_error: float
    max_error: float
    worst_entry: tuple[int, int]
    worst_frequency: float
    stable: bool
    passive: bool | None
    passivity: str
    stop_reason: str
    history: tuple[Step, ...] = field(repr=False)
    notes: tuple[str, ...]
    method: str = "auto"
    weighted_error: float = float("nan")
    iteration_errors: tuple[float, ...] = field(default=(), repr=False)
    uncertainty: Uncertainty | None = None
    accuracy: str = "absolute"
    # What was fitted, as the model's kind and at its references; none for spectra.
    _data: Response | None = field(default=None, repr=False, compare=False)
