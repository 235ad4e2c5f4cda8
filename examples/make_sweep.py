"""Write a simulated sweep to try Polewright on: python make_sweep.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from make_data import Values, from_chain, line, matrices, write


def via(s: Values, stub_um: float) -> Values:
    """A through via between two short traces. Its unused barrel hangs on as an open stub."""
    (cosh, _), (admittance, _) = np.moveaxis(line(s, stub_um * 1e-6, 32), 0, 2)
    one = np.ones_like(s)
    shunt = matrices([[one, 0 * one], [admittance / cosh + s * 2e-14, one]])
    barrel = matrices([[one, s * 1.2e-10], [0 * one, one]])
    return from_chain(line(s, 0.003, 51) @ barrel @ shunt @ barrel @ line(s, 0.003, 49))


def main(folder: Path) -> None:
    """Write the members and their table, and others to check the model against."""
    folder.mkdir(parents=True, exist_ok=True)
    hertz = np.linspace(1e8, 3e10, 300)
    for table, lengths in [("via.csv", range(0, 901, 150)), ("via_check.csv", [80, 380, 820])]:
        for length in lengths:
            write(
                folder / f"via_{length}.s2p", hertz, via(2j * np.pi * hertz.astype(complex), length)
            )
        rows = [f"via_{length}.s2p,{length}" for length in lengths]
        (folder / table).write_text("\n".join(["file,h_um", *rows, ""]))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
