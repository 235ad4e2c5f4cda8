"""What a fit returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from polewright._models.model import Model


class Step(NamedTuple):
    """An order that the search tried, and its rms error."""

    order: int
    rms_error: float


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """A model, how well it fits, and why the search stopped.

    The errors are those of the final model, in S. The largest is at `worst_frequency`, in
    `worst_entry`: a (row, column), counted from 0. `passive` is proved. `passivity` says what was
    done about it: "enforced", "skipped", or "active" for data that was left with its gain.
    `stop_reason` is "tolerance", "noise", "plateau", "max_order" or "order". `history` has an
    (order, rms_error) pair for each step of the search, and ends with the model's own. `notes`
    are remarks for people, on the data and the model.
    """

    model: Model
    rms_error: float
    max_error: float
    worst_entry: tuple[int, int]
    worst_frequency: float
    stable: bool
    passive: bool
    passivity: str
    stop_reason: str
    history: tuple[Step, ...] = field(repr=False)
    notes: tuple[str, ...]
