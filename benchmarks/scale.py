"""Measure how fits and netlists scale, and print the results as tables.

Parts whose data is absent are skipped, saying so. The exit status is 0 only if every target is met.
"""

import sys
import warnings

from driver import run_parts
from scaling import arithmetic, commands, fits, netlists

PARTS = {
    "ports": commands.ports,
    "library": commands.library,
    "planes": fits.planes,
    "channels": fits.channels,
    "points": fits.points,
    "order": arithmetic.run,
    "netlists": netlists.run,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit(run_parts(PARTS, __doc__))
