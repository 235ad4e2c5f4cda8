"""The published methods, at a given order or with a search for it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from polewright._fitting.completion import Completed, Measure, completed
from polewright._fitting.fixed_order import padded
from polewright._fitting.goal import Goal
from polewright._fitting.ladder import Ladder
from polewright._fitting.outcome import OnStep, Outcome
from polewright._fitting.subject import Subject
from polewright._fitting.task import Task
from polewright._methods.iteration import Estimate, Iterate, Settings, best_of
from polewright._methods.matrix_fraction import mfd
from polewright._methods.ora import ora
from polewright._methods.polynomial_ratio import hybrid, lm, sk
from polewright._methods.table import Table
from polewright._methods.vector_fitting import ovf, vf

Method = Callable[[Table, int, Settings], Iterator[Iterate]]

_METHODS: dict[str, Method] = {
    "vf": vf,
    "ovf": ovf,
    "ora": ora,
    "sk": sk,
    "lm": lm,
    "hybrid": hybrid,
    "mfd": mfd,
}


class Published(NamedTuple):
    """A method, set to work on some data."""

    name: str
    settings: Settings
    subject: Subject
    task: Task
    report: OnStep

    def estimate(self, order: int) -> Estimate:
        """The method's own result."""
        table, settings = self.subject.table, self.settings
        if order:
            iterates = _METHODS[self.name](table, order, settings)
        else:
            iterates = iter([Iterate.of(table, np.empty(0, complex), settings.relative_degree)])
        estimate = best_of(table, iterates, settings.iterations)
        self.report(estimate.best.order, estimate.best.error)
        return estimate

    def completed(self, estimate: Estimate) -> Completed:
        """That result, made passive if it is to be."""
        table = self.subject.table
        measure = Measure(table.omega, table.weights, self.subject.error)
        return completed(measure, estimate, self.task, self.settings.relative_degree)

    def at_order(self, order: int) -> Outcome:
        """With exactly that many poles, unless unstable ones are to be deleted."""
        best = self.completed(self.estimate(order))
        outcome, lost = best.outcome("order"), order - best.estimate.best.order
        if lost and self.settings.unstable == "delete":
            return outcome._replace(notes=(f"{lost} unstable poles were deleted", *outcome.notes))
        return outcome._replace(
            model=outcome.model._replace(expansion=padded(best.expansion, order))
        )

    def searched(self, goal: Goal) -> Outcome:
        """With the best trade of order against error that a search finds."""
        ladder = Ladder(self.task, self.subject.table, goal, self.estimate, self.completed)
        best, reason = ladder.search(max(self.settings.relative_degree, 0))
        return best.outcome(reason)
