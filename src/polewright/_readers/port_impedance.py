"""The port impedances that HFSS writes as comments, in place of the option line's reference."""

import re

import numpy as np

from polewright._arrays import Complexes, as_complex
from polewright._data.conversion import Waves
from polewright._errors import InputError

# The numbers may touch the label and each other, and run on over further comment lines.
_BLOCK = re.compile(
    r"(?im)^[ \t]*![ \t]*port impedance([-+\d.e \t]*)$((?:\n[ \t]*![-+\d.e \t]*$)*)"
)
_NUMBER = re.compile(r"(?i)[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_WAVES: tuple[Waves, ...] = ("power", "pseudo", "traveling")


def port_impedances(text: str, count: int, ports: int) -> Complexes | None:
    """The references as [frequency, port], if the comments give them."""
    blocks = [_NUMBER.findall(" ".join(parts)) for parts in _BLOCK.findall(text)]
    blocks = [block for block in blocks if len(block) > 1]  # not "! Port Impedance 50"
    if not blocks:
        return None
    lengths = {len(block) for block in blocks}
    if len(blocks) != count or lengths not in ({2 * ports}, {2 * ports**2}):
        raise InputError(
            f"the '! Port Impedance' comments do not give {ports} impedances for each of the "
            f"{count} frequencies. Is the file cut short? Export it again, renormalised to 50 ohm."
        )
    ohms = as_complex(np.array(blocks, float))
    return ohms if ohms.shape[1] == ports else ohms[:, :: ports + 1]


def declared_waves(text: str) -> Waves | None:
    """The definition of waves, where a comment names one as scikit-rf does."""
    return next((name for name in _WAVES if f"S-parameter uses the {name} def" in text), None)
