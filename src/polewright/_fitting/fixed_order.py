"""The automatic engine at an order that the user chose."""

import numpy as np

from polewright._fitting.engine import Outcome
from polewright._fitting.finish import finished, polished_passive
from polewright._fitting.goal import DEFAULT_AIM
from polewright._fitting.growth import Report
from polewright._fitting.polish import polish
from polewright._fitting.problem import Trial
from polewright._fitting.resize import removals, with_more_poles
from polewright._fitting.settle import settled, sharpened
from polewright._fitting.tame import tamed
from polewright._fitting.task import Task

_STEPS, _LEAST_GAIN = 20, 0.005
_LOWEST_LEVEL = 1e-13
# Guards are weakened again once the error has fallen under this share of their level.
_RELEVEL = 0.5
# Enforcement that raises the error by more than this is worth moving the poles for.
_DAMAGE = 1.05


def fit_order(task: Task, order: int, limit: int, report: Report) -> Outcome:
    """The best model found with exactly that many poles; `limit` is what the samples carry."""
    trial = task.problem(DEFAULT_AIM).trial(np.empty(0, complex))
    while trial.order < order:
        # Halving back from the order makes every stride, the last included, about a doubling.
        target = order
        while target > max(2 * trial.order + 2, 5):
            target = 2 * ((target + 2) // 4)
        trial = _grown(task, trial, target - trial.order)
        report(trial.order, trial.error)
    trial = _converged(task, trial)
    spare = min(max(2, 2 * round(order / 20)), limit - order)
    if order and spare > 0 and trial.error > 10 * _LOWEST_LEVEL:
        # Overshooting and dropping the weakest poles escapes many a local minimum.
        other = _shrunk(_grown(task, trial, spare), order)
        if other.cost < other.problem.trial(trial.poles).cost:
            trial = _converged(task, other)
    if not task.passive:
        return Outcome(tamed(task, trial, 0).model, "order")
    best = finished(task, trial)
    enough = _DAMAGE * float(np.hypot(trial.error, task.floor))
    moved = polished_passive(task, best, _STEPS, enough)
    return Outcome((moved if moved.error < best.error else best).model, "order")


def _grown(task: Task, trial: Trial, extra: int) -> Trial:
    problem = task.problem(_level(task, trial), trial.problem.sharpness)
    return sharpened(settled(problem, with_more_poles(trial, extra), trial, relocations=3))


def _shrunk(trial: Trial, order: int) -> Trial:
    doomed, left = [], trial.order
    for index, _ in removals(trial):
        doomed.append(index)
        left -= 2 if trial.poles[index].imag else 1
        if left <= order:
            break
    smaller = trial.problem.trial(np.delete(trial.poles, doomed))
    return settled(trial.problem, with_more_poles(smaller, order - left), smaller)


def _converged(task: Task, trial: Trial) -> Trial:
    trial = polish(trial, _STEPS, _LEAST_GAIN)
    while (level := _level(task, trial)) < _RELEVEL * task.gain * trial.problem.level:
        problem = task.problem(level, trial.problem.sharpness)
        trial = polish(sharpened(settled(problem, trial.poles, trial)), _STEPS, _LEAST_GAIN)
    return trial


def _level(task: Task, trial: Trial) -> float:
    return min(max(trial.error, task.floor, _LOWEST_LEVEL * task.gain), DEFAULT_AIM)
