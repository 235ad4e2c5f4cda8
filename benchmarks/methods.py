"""Repeat the experiments of the papers behind each `--method`, and print the results as tables.

Parts whose data is absent are skipped, saying so. The exit status is 0 only if every target is met.
"""

import argparse
import sys

from papers import likelihood, orthogonal_rational, orthonormal, parametric, polynomial, recovery
from papers.data import AbsentError, Data, add_folder_option

PARTS = {
    "recovery": recovery.run,
    "ovf": orthonormal.run,
    "sk": polynomial.run,
    "ora": orthogonal_rational.run,
    "ml": likelihood.run,
    "sweeps": parametric.run,
}


def main() -> int:
    """Run the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of: {', '.join(PARTS)}; else all")
    add_folder_option(parser)
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from: {', '.join(PARTS)}")
    targets: dict[str, bool] = {}
    skipped = []
    for part in arguments.parts or PARTS:
        try:
            for target, met in PARTS[part](Data(arguments.data)):
                targets[target] = met
        except AbsentError as error:
            skipped.append(f"SKIPPED  the rest of {part}: {error}")
    print("\nTargets\n")
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED':9}{target}")
    print(*skipped, sep="\n")
    return int(bool(skipped) or not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
