"""Repeat the experiments of the papers behind each `--method`, and print the results as tables.

Parts whose data is absent are skipped, saying so. The exit status is 0 only if every target is met.
"""

import sys

from driver import run_parts
from papers import likelihood, orthogonal_rational, orthonormal, parametric, polynomial, recovery

PARTS = {
    "recovery": recovery.run,
    "ovf": orthonormal.run,
    "sk": polynomial.run,
    "ora": orthogonal_rational.run,
    "ml": likelihood.run,
    "sweeps": parametric.run,
}


if __name__ == "__main__":
    sys.exit(run_parts(PARTS, __doc__))
