"""What the order search is after: the trade between poles and error."""

import math
from dataclasses import dataclass

DEFAULT_AIM, _DEFAULT_BEST = 1e-3, 1e-4
# Above the aim, 1% more poles must cut the error by this many percent.
_SLOPE, _STUBBORN_SLOPE = 0.3, 0.05
# What reaching the aim is worth, in log order: 28% more poles, or any number for a tolerance.
_BONUS, _STUBBORN_BONUS = 0.25, 10.0
# So that the first few poles are not priced as a doubling each.
_FREE_POLES = 4


@dataclass(frozen=True)
class Goal:
    """An aim for the rms error, within a limit on the order."""

    aim: float
    max_order: int
    stubborn: bool  # the aim is the user's tolerance, not the default
    floor: float  # the error that passivity alone costs

    @property
    def slope(self) -> float:
        """The least fall of log error over log order that is worth its poles."""
        return _STUBBORN_SLOPE if self.stubborn else _SLOPE

    def expected(self, error: float) -> float:
        """What the error of a free fit will be once it is passive, at best."""
        return math.hypot(error, self.floor)

    def score(self, order: int, error: float) -> float:
        """Lower is better."""
        size = math.log(order + _FREE_POLES)
        if error > self.aim:
            bonus = _STUBBORN_BONUS if self.stubborn else _BONUS
            return size + math.log(error / self.aim) / self.slope + bonus
        if self.stubborn:
            return size + 1e-6 * error / self.aim
        # Below the default aim, accuracy is worth a few poles, and less so the more there are.
        return size - math.log(self.aim / max(error, _DEFAULT_BEST)) / (2 + order / 16)

    def is_ample(self, order: int, error: float) -> bool:
        """Whether the error is so far under the aim that more poles cannot pay."""
        if self.stubborn or order > 40:
            return error < 0.9 * self.aim
        return error < _DEFAULT_BEST

    def level(self, error: float) -> float:
        """The error that guards and ridge are set for, while a fit has this one."""
        if self.stubborn:
            return min(max(error / 2, 0.5 * self.aim), DEFAULT_AIM)
        return DEFAULT_AIM if error > 0.6 * DEFAULT_AIM else 0.3 * DEFAULT_AIM
