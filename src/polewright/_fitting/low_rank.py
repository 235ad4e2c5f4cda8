"""A model with the same poles and far fewer states, for a netlist that simulates faster.

A resonance is one pattern of voltages over the ports, so its residue is nearly of rank one. Such
residues are cut and then held, while those of the other poles make up for it and give passivity.
"""

import numpy as np

from polewright._bases.fractions import order_of
from polewright._bases.modes import most_useful_rank
from polewright._bases.truncation import truncated
from polewright._fitting.finish import Finished, finished_from
from polewright._fitting.goal import Goal
from polewright._fitting.problem import Trial
from polewright._fitting.task import Task

# The states must fall to this share.
_WORTHWHILE = 0.7
# Of what the squared error may gain, this share is for the cut and the rest for passivity.
_CUT_SHARE = 0.5
# The fewer residues are left whole, the more passivity costs. A second try cuts this much less.
_CAUTIOUS = 0.25


def lean_at_once(task: Task, goal: Goal, trial: Trial) -> Finished | None:
    """For a free fit within the aim. Where this succeeds, no full-rank model need be enforced."""
    hoped = goal.expected(trial.error)
    if not (_applies(task, goal) and task.passive and hoped <= goal.aim):
        return None
    return _lean(task, goal, trial, hoped, _CUT_SHARE)


def leaner(task: Task, goal: Goal, best: Finished) -> Finished:
    """The finished model, or one of low rank that is about as good."""
    if not _applies(task, goal):
        return best
    shares = (_CUT_SHARE, _CUT_SHARE * _CAUTIOUS)
    tries = (_lean(task, goal, best.trial, best.error, share) for share in shares)
    return best if best.lean else next(filter(None, tries), best)


def _applies(task: Task, goal: Goal) -> bool:
    return goal.lean and len(task.groups) == 1 and most_useful_rank(task.values.shape[1:]) > 0


def _lean(task: Task, goal: Goal, trial: Trial, error: float, share: float) -> Finished | None:
    """None if it saves too little, or costs more than a model with this error can spare."""
    allowed, columns = goal.affordable(error), task.values.shape[2]
    if allowed <= error or not trial.order:
        return None
    symmetric = task.is_reciprocal(max(trial.error, task.floor))
    whole, unit = task.whole(trial, symmetric), task.samples.total * task.breadth**2
    free = task.model_of(whole)
    free = free.symmetrised() if symmetric else free
    model, ranks = truncated(free, whole.spans[0], share * (allowed**2 - error**2) * unit)
    states = order_of(np.repeat(model.poles, np.where(ranks, ranks, columns)))
    if states > _WORTHWHILE * trial.order * columns:
        return None
    metric = task.metric(whole, held=ranks > 0)
    lean = finished_from(task, whole, model, metric, allowed**2 * unit)
    if lean.error > allowed:
        return None
    worst = task.entry_errors(lean.model).max()
    if worst > goal.entry_bound and worst > goal.affordable(task.entry_errors(free).max()):
        return None
    return lean._replace(lean=True)
