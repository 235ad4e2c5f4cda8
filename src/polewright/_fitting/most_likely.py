"""The method `ml`: its choice of order, and its account of the noise."""

import sys
from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, rms
from polewright._bases.fractions import with_conjugates
from polewright._fitting.completion import Measure, completed
from polewright._fitting.goal import Goal
from polewright._fitting.outcome import OnStep, Outcome
from polewright._fitting.residual import is_noise
from polewright._fitting.result import Uncertainty
from polewright._fitting.subject import Subject
from polewright._fitting.task import Task
from polewright._methods.iteration import Estimate, Settings
from polewright._methods.likelihood.estimator import Estimator, Found
from polewright._methods.likelihood.selection import is_as_likely, selected
from polewright._methods.likelihood.signals import Signals
from polewright._methods.likelihood.uncertainty import (
    expected_cost,
    is_explained,
    noise_variance,
    pole_deviations,
)

# With no order to come down from, one is found by doubling from here.
_FIRST_ORDER = 8
# A fit that leaves more than this share of the data has yet to begin, as on a long delay.
_UNEXPLAINED = 0.1


class MostLikely(NamedTuple):
    """The estimator, set to work on some data."""

    estimator: Estimator
    subject: Subject
    task: Task
    knows_noise: bool
    report: OnStep

    @classmethod
    def of(cls, subject: Subject, settings: Settings, task: Task, report: OnStep) -> Self:
        """Where the noise's level is not known, the signals carry its shape alone."""
        table, spectra = subject.table, subject.spectra
        if spectra is None:
            known = subject.noise is not None
            shape = np.where(subject.weights[subject.used] > 0, 1 / table.weights, np.inf)
            noise = shape if subject.noise is None else subject.noise / subject.scale
            signals = Signals.of_response(table.omega, table.values, noise)
        else:
            known, inputs = bool(spectra.covariance.any()), spectra.inputs.shape[1]
            is_input = np.arange(spectra.covariance.shape[1]) < inputs
            units = np.where(is_input, subject.error_unit / subject.scale, subject.error_unit)
            covariance = spectra.covariance / units / units[:, None]
            if not known:
                covariance += np.diag(~is_input)
            scaled = spectra.inputs / units[0], spectra.outputs / units[-1]
            signals = Signals.of_spectra(table.omega, *scaled, covariance)
        return cls(Estimator(signals, settings, subject.error), subject, task, known, report)

    def at_order(self, order: int) -> Outcome:
        """With exactly that many poles."""
        with np.errstate(all="ignore"):
            return self._outcome(self._shown(self.estimator.at(order)), "order")

    def searched(self, goal: Goal, from_the_top: bool) -> Outcome:
        """Come down from the highest order allowed, or from one that is found to be too high."""
        with np.errstate(all="ignore"):
            found = self._overestimate(goal, goal.max_order if from_the_top else _FIRST_ORDER)
            found = selected(
                self.estimator,
                found,
                float(self.knows_noise),
                lambda smaller, larger: self._prefers(goal, self._shown(smaller), larger),
            )
            # The restart loop once more, as the way down only minimised.
            again = self.estimator.at(found.order, found.fraction)
            found = again if again.cost < found.cost else found
            outcome = self._outcome(found, self._reason(goal, found))
        error = self.subject.error(outcome.model.at(self.subject.table.omega))
        if self._has_aim(goal) and error <= goal.aim:
            return outcome._replace(stop_reason="tolerance")
        return outcome

    def _shown(self, found: Found) -> Found:
        self.report(found.order, found.iterate.error)
        return found

    def _overestimate(self, goal: Goal, first: int) -> Found:
        best = latest = self._shown(self.estimator.at(min(first, goal.max_order)))
        while latest.order < goal.max_order and not self._is_ample(goal, latest):
            latest = self._shown(self.estimator.at(min(2 * latest.order, goal.max_order)))
            if not self._prefers(goal, best, latest):
                best = latest
            elif (
                self._is_noise(best) or best.iterate.error < _UNEXPLAINED * self.subject.table.size
            ):
                # The best order may lie between the two, unless the larger is no closer at all.
                return latest if latest.cost < best.cost else best
        return latest if latest.cost < best.cost else best

    def _has_aim(self, goal: Goal) -> bool:
        """The default aim is for data that does not say how good it is."""
        return goal.stubborn or not self.knows_noise

    def _is_ample(self, goal: Goal, found: Found) -> bool:
        return self._has_aim(goal) and goal.is_ample(found.order, found.iterate.error)

    def _prefers(self, goal: Goal, smaller: Found, larger: Found) -> bool:
        errors = [goal.expected(found.iterate.error) for found in (smaller, larger)]
        if goal.stubborn and min(errors) <= goal.aim:
            return errors[0] <= goal.aim
        if is_as_likely(smaller, larger, float(self.knows_noise)):
            return True
        if goal.stubborn or self.knows_noise:
            return False
        return goal.score(smaller.order, errors[0]) < goal.score(larger.order, errors[1])

    def _is_noise(self, found: Found) -> bool:
        if self.knows_noise:
            return is_explained(found.cost, expected_cost(found))
        residual = self.estimator.signals.residual(found.fraction.response)
        return is_noise(np.moveaxis(residual, 1, -1).reshape(-1, residual.shape[1]))

    def _reason(self, goal: Goal, found: Found) -> str:
        if self._is_noise(found):
            return "noise"
        return "max_order" if found.order >= goal.max_order - 1 else "plateau"

    def _outcome(self, found: Found, reason: str) -> Outcome:
        estimate = Estimate(found.iterate, found.errors)
        outcome = completed(_measure(found), estimate, self.task).outcome(reason)
        uncertainty, notes = self._uncertainty(found), outcome.notes
        if self.knows_noise and not is_explained(uncertainty.cost, uncertainty.expected_cost):
            notes += (
                f"the cost is {uncertainty.cost / uncertainty.expected_cost:.3g} times what the "
                "noise explains: the order is too low or the noise understated, and the poles are "
                "less certain than reported",
            )
        return outcome._replace(notes=notes, uncertainty=uncertainty)

    def _uncertainty(self, found: Found) -> Uncertainty:
        variance = 1.0 if self.knows_noise else max(noise_variance(found), sys.float_info.min)
        # A level that is only estimated is no reason to ignore what else the residual holds.
        scatter = 1.0 if self.knows_noise else found.fraction.cost / expected_cost(found)
        poles, deviations = pole_deviations(found.fraction)
        poles, deviations = _as_listed(poles, deviations)
        return Uncertainty(
            poles=poles * self.subject.unit,
            pole_deviations=deviations * np.sqrt(scatter) * self.subject.unit,
            cost=found.cost / variance,
            expected_cost=expected_cost(found),
            estimated_noise=None if self.knows_noise else variance**0.5 * self.subject.measure_unit,
        )


def _measure(found: Found) -> Measure:
    """Enforcement moves the model least where the data is surest.

    The median over the entries heeds neither an exact one nor one that is left out.
    """
    table = found.table
    weights = np.median(table.weights, axis=(1, 2))
    size = rms(weights)
    noise = np.sqrt(found.cost / found.fraction.signals.measured.size) / size
    start = found.iterate.model.at(table.omega)

    def error(values: Complexes) -> float:
        return float(np.hypot(noise, rms(weights[:, None, None] / size * (values - start))))

    return Measure(table.omega, weights[:, None, None] / size, error)


def _as_listed(poles: Complexes, deviations: Floats) -> tuple[Complexes, Floats]:
    """In the order of `Model.poles`, which has an unstable pole where its mirror image is."""
    order = np.lexsort((np.abs(poles.real), poles.imag))
    return with_conjugates(poles[order], poles[order]), with_conjugates(
        poles[order], deviations[order]
    )
