"""The data of one fit, and the least-squares problems that are drawn from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from polewright._arrays import Complexes, Floats, rms
from polewright._bases.expansion import Expansion
from polewright._bases.samples import Samples
from polewright._data.quality import passivity_floor, symmetric_part
from polewright._fitting.problem import Problem, Trial, compress

# Compression may leave out this share of the error level.
_LEFT_OUT = 0.1
# An asymmetry under this share of the error is noise: dropping it adds 0.5% to the error.
_RECIPROCAL = 0.1
# Weaker guards and ridge than these leave enforcement, or least squares, ill conditioned. Their
# pull on a well-determined fit goes as the level squared, so exact data is still fitted exactly.
_LOWEST_ENFORCED_LEVEL, _LOWEST_LEVEL = 1e-8, 1e-12


class Task:
    """S parameters on a scaled frequency axis."""

    def __init__(self, omega: Floats, values: Complexes, passive: bool) -> None:
        self.samples, self.values, self.passive = Samples.guarded(omega), values, passive
        self.ports = values.shape[1]
        self.size = rms(values)
        self.gain = 1.0 if passive else max(float(np.abs(values).max()), 1.0)
        self.lowest_level = _LOWEST_ENFORCED_LEVEL if passive else _LOWEST_LEVEL * self.gain
        self._symmetric, self._asymmetry = symmetric_part(values)
        self._compressed: Problem | None = None

    @cached_property
    def floor(self) -> float:
        """The error that passivity alone will cost."""
        return passivity_floor(self.values) if self.passive else 0.0

    def is_reciprocal(self, error: float) -> bool:
        """Whether a fit with this error may take the data as symmetric."""
        return self._asymmetry <= _RECIPROCAL * error

    def problem(self, error: float, sharpness: float = 1.0) -> Problem:
        """The problem for fits near an rms error. It reuses any compression that is fine enough."""
        allowance, known = _LEFT_OUT * error, self._compressed
        if known is None or known.left_out > 3 * allowance:
            symmetric = self._asymmetry <= allowance / 2
            rows, left_out = compress(self._symmetric if symmetric else self.values, allowance / 3)
            left_out = float(np.hypot(left_out, self._asymmetry * symmetric))
            known = Problem(self.samples, self.samples.padded(rows), left_out, self.ports, 0)
        self._compressed = known.tuned(max(error, self.lowest_level) / self.gain, sharpness)
        return self._compressed

    def whole(self, trial: Trial, symmetric: bool) -> Trial:
        """The trial with every entry as a response, so its errors are `ports` times larger."""
        entries = (self._symmetric if symmetric else self.values).reshape(len(self.values), -1)
        left_out = self.ports * self._asymmetry * symmetric
        problem = replace(
            trial.problem, responses=self.samples.padded(entries.T), left_out=left_out
        )
        return problem.trial(trial.poles, trial.span)

    def model_of(self, whole: Trial) -> Expansion:
        """A trial of every entry, as a matrix of functions."""
        return Expansion(whole.poles, whole.coefficients.reshape(-1, self.ports, self.ports))
