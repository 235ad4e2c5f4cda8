"""A published method's model, made passive with as little change as will do."""

from typing import NamedTuple

import numpy as np

from polewright._arrays import Floats
from polewright._bases.expansion import Expansion
from polewright._bases.modes import minimal_terms
from polewright._bases.roll_off import falling_combinations
from polewright._fitting.finish import finished
from polewright._fitting.goal import DEFAULT_AIM
from polewright._fitting.outcome import Outcome
from polewright._fitting.problem import Trial
from polewright._fitting.reguard import RUIN, remedied
from polewright._fitting.settle import SHARPNESS
from polewright._fitting.subject import Subject
from polewright._fitting.task import Task
from polewright._methods.iteration import Estimate
from polewright._passivity.check import is_passive
from polewright._passivity.enforce import enforce

# A model that passes the check with this much more gain is proved to stay under 1 itself.
_HEADROOM = 1 + 1e-8
# The method's poles are given up only for an error this many times smaller.
_WORTH_MOVING = 1.2


class Completed(NamedTuple):
    """An estimate, and the model that the user gets from it."""

    estimate: Estimate
    expansion: Expansion
    error: float
    moved: bool  # whether its poles are no longer the method's

    def outcome(self, stop_reason: str) -> Outcome:
        """With notes on what was done to the method's own result."""
        best, notes = self.estimate.best, []
        if best.mirrored:
            notes.append(
                f"{best.mirrored} of the method's {best.order} poles came out unstable, and were "
                "mirrored"
            )
        if self.moved:
            notes.append(
                "the method's poles were moved for passivity; set that to skip to keep them"
            )
        model = best.model._replace(expansion=self.expansion)
        return Outcome(model, stop_reason, self.estimate.errors, tuple(notes))


def completed(
    subject: Subject, estimate: Estimate, passive: bool, relative_degree: int = 0
) -> Completed:
    """Only the residues change, unless that ruins the fit."""
    model, error = estimate.best.model, estimate.best.error
    if not passive or is_passive(model.expansion.scaled(_HEADROOM)):
        return Completed(estimate, model.expansion, error, False)

    def judged(expansion: Expansion, moved: bool = False) -> Completed:
        return Completed(estimate, expansion, subject.error(expansion.at(omega)), moved)

    # The model stands in for the data, as it already honours any weights per entry, or the noise.
    omega = subject.table.omega
    task = Task(omega, model.at(omega), True, subject.frequency_weights, least_error=error)
    level = min(task.floor, DEFAULT_AIM)
    trial = task.problem(level, SHARPNESS).trial(model.expansion.poles)
    if (terms := _terms(model.expansion, model.minimal, relative_degree)) is not None:
        expansion = _in_form(task, trial, terms)
        symmetric = model.expansion.is_symmetric() and not model.minimal
        return judged(expansion.symmetrised() if symmetric else expansion)
    start = finished(task, trial)
    held, hoped = judged(start.model), max(task.floor, task.lowest_level)
    if held.error <= RUIN * hoped:
        return held
    moved = judged(remedied(task, trial, start, hoped).model, moved=True)
    return moved if _WORTH_MOVING * moved.error < held.error else held


def _terms(model: Expansion, minimal: bool, relative_degree: int) -> Floats | None:
    """What each row of the model must stay a combination of, if it has a form to keep."""
    columns = model.coefficients.shape[2]
    if minimal and columns > 1:
        return minimal_terms(model)
    if relative_degree:
        allowed = falling_combinations(model.poles, relative_degree)
        return np.einsum("tm,cd->tcmd", allowed, np.eye(columns)).reshape(
            -1, allowed.shape[1], columns
        )
    return None


def _in_form(task: Task, trial: Trial, terms: Floats) -> Expansion:
    whole = task.whole(trial, symmetric=False)
    model, count = task.model_of(whole), task.samples.total
    return enforce(model, whole.span, task.floor, count, terms=terms).model
