"""The options of a fit, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real

from polewright._errors import InputError

METHODS = ("auto",)
PASSIVITY_CHOICES = ("auto", "enforce", "skip")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `fit`. This module loads no NumPy, so the command's help can use it."""

    method: str
    order: int | None
    max_order: int | None
    tolerance: float | None
    passivity: str

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("passivity", PASSIVITY_CHOICES)):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} cannot be {getattr(self, name)!r}. Choose from: {', '.join(choices)}."
                )
        for name in ("order", "max_order"):
            value = getattr(self, name)
            if value is not None and not (_is_a(value, Integral) and value >= 0):
                raise InputError(f"{name} must be a whole number of poles, not {value!r}.")
        if self.tolerance is not None and not (
            _is_a(self.tolerance, Real) and 0 < self.tolerance < float("inf")
        ):
            raise InputError(
                f"tolerance must be an rms error above 0, such as 1e-3, not {self.tolerance!r}."
            )
        if self.order is not None and self.max_order is not None and self.order > self.max_order:
            raise InputError(
                f"the order, {self.order}, is above the maximum order, {self.max_order}. "
                "Give only one of them."
            )


def _is_a(value: object, number: type) -> bool:
    return isinstance(value, number) and not isinstance(value, bool)
