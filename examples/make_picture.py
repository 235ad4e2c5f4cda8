"""Fit the example filter and draw the result: python make_picture.py [PICTURE.png]"""

import sys

import numpy as np
from make_data import band_pass
from matplotlib import pyplot

import polewright as pw


def main(path: str) -> None:
    """Four of the report's charts, on one figure."""
    hertz = np.linspace(1e7, 3e9, 1001)
    result = pw.fit(pw.Response(hertz, band_pass(2j * np.pi * hertz.astype(complex))))
    pyplot.rcParams.update({"font.size": 9, "axes.titlesize": 10, "axes.titleweight": "bold"})
    figure, axes = pyplot.subplots(2, 2, figsize=(9, 5.4), layout="constrained")
    pw.plot(result, "magnitude", entry=(1, 0), ax=axes[0, 0])
    pw.plot(result, "passivity", ax=axes[0, 1])
    pw.plot(result, "order", ax=axes[1, 0])
    pw.plot(result, "step", entry=(1, 0), ax=axes[1, 1])
    figure.savefig(path, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "report.png")
