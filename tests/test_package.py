import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from devices import HERTZ, random_model, write_touchstone

import polewright as pw

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def test_the_public_names_are_those_listed():
    assert [name for name in vars(pw) if name[0] != "_" and name not in pw.__all__] == []
    assert all(getattr(pw, name).__doc__ for name in pw.__all__)
    assert issubclass(pw.InputError, ValueError)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_runs_outside_the_checkout(tmp_path, source):
    if source == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, package], check=True)
    assert (site / "polewright" / "py.typed").exists()

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(arguments, cwd=tmp_path, env=environment, text=True)

    write_touchstone(tmp_path / "a.s1p", HERTZ, random_model(3, 1, seed=0)(HERTZ))
    assert str(site) in run(sys.executable, "-c", "import polewright; print(polewright.__file__)")
    assert "passive      yes" in run(site / "bin" / "polewright", "fit", "a.s1p")
