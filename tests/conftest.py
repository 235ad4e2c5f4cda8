import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import polewright as pw

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data files are absent (../shared/data)")
    return folder


@pytest.fixture
def ngspice(tmp_path):
    """Run an analysis, with port 1 driven and the reference pin well away from ground."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")

    def run(model, source, loads, analysis, settings=""):
        pw.write_spice(model, tmp_path / "part.sp")
        pins = [f"n{port}" for port in range(len(loads))]
        deck = ["bench", ".include part.sp", "Vref common 0 dc 3 ac 0.7", f"Vs in common {source}"]
        for pin, ohms in zip(pins, map(float, loads), strict=True):
            deck.append(f"R{pin} {pin} {'in' if pin == 'n0' else 'common'} {ohms!r}")
        deck += [f"Xpart {' '.join(pins)} common part {settings}", ".control", "set numdgt=16"]
        deck += ["set wr_singlescale", analysis]
        deck += ["wrdata table " + " ".join(f"v({pin},common)" for pin in pins), "quit", ".endc"]
        (tmp_path / "bench.cir").write_text("\n".join([*deck, ".end", ""]))
        log = subprocess.check_output(
            ["ngspice", "-b", "bench.cir"], cwd=tmp_path, stderr=subprocess.STDOUT, text=True
        )
        assert not re.search("(?i)warning|error|singular|too small", log), log
        table = np.loadtxt(tmp_path / "table", ndmin=2)
        return table[:, 0], table[:, 1:]

    return run
