"""What a user should know about a fit, beyond its figures."""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Floats, rms
from polewright._bases.rational import Rational
from polewright._fitting.reguard import stray_gain
from polewright._fitting.residual import is_noise
from polewright._fitting.subject import Subject
from polewright._fitting.task import Task
from polewright._linalg import largest_singular_values
from polewright._units import hertz_text

# The data's own gain is named once it accounts for this share of an error above this size.
_FLOOR_SHARE, _NOTABLE_ERROR = 0.25, 1e-3
# An error of this share of the data's gain, and this many times the rms, is a glitch.
_GLITCH, _GLITCH_OVER_RMS = 0.1, 20.0
# A port that reflects this much at DC is open.
_OPEN = 0.98


def notes_on(
    subject: Subject, task: Task, model: Rational, errors: Floats, active: bool
) -> Iterator[str]:
    """For a model in the kernels' units, and the errors as [frequency, row, column]."""
    hertz, counted = subject.hertz[subject.used], subject.weights[subject.used] > 0
    errors = counted * errors[subject.used] / subject.error_unit
    error, floor = rms(errors), subject.passivity_floor if task.passive else 0.0
    if active or (error > _NOTABLE_ERROR and floor > _FLOOR_SHARE * error):
        gains = largest_singular_values(task.values)
        peak = f"the data's gain reaches {gains.max():.4g} at {hertz_text(hertz[gains.argmax()])}"
        if active:
            yield f"{peak}; if the part is passive all the same, set passivity to enforce"
        else:
            yield f"{peak}, which no passive model follows; if it is active, set passivity to skip"
    if not (task.passive or len(model.polynomial)) and (gain := stray_gain(task, model.expansion)):
        gain *= subject.scale
        yield f"away from the data's frequencies the model's gain reaches {gain:.3g}"
    rising = task.samples.unguarded[1] and not len(model.polynomial) and error > _NOTABLE_ERROR
    if rising and not is_noise(subject.table.misfit(model).reshape(len(hertz), -1).T):
        yield "the data rises to the top of its band: try the method ora, with relative_degree=-1"
    if errors.max() > max(_GLITCH * task.gain, _GLITCH_OVER_RMS * task.breadth * error / 2):
        yield "the worst error stands alone: check the data there for a glitch"
    reflections = model.at(np.zeros(1))[0].real.diagonal()
    if subject.kind == "S" and np.count_nonzero(reflections > _OPEN) > 1:
        yield "ports are open at DC, where leakage is not fitted: bias their nodes from outside"
