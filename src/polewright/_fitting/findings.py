"""A finished fit, as the notes on it see it."""

from dataclasses import dataclass
from functools import cached_property

from polewright._arrays import Complexes, Floats
from polewright._bases.rational import Rational
from polewright._fitting.subject import Subject
from polewright._fitting.task import Task


@dataclass(frozen=True)
class Findings:
    """All in the kernels' units."""

    subject: Subject
    task: Task
    model: Rational
    passivity: str
    stalled: bool  # whether a search stopped short of its aim
    least_free_error: float  # before any model was made passive

    @property
    def hertz(self) -> Floats:
        """The frequencies that count."""
        return self.subject.hertz[self.subject.used]

    @cached_property
    def errors(self) -> Complexes:
        """The data less the model at those, with zeros for values of no weight."""
        table, counted = self.subject.table, self.subject.weights[self.subject.used] > 0
        return counted * (table.values - self.model.at(table.omega))

    @cached_property
    def misfit(self) -> Complexes:
        """The weighted errors, as [entry, sample]."""
        return (self.subject.table.weights * self.errors).reshape(len(self.hertz), -1).T
