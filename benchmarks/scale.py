"""Time the whole command on planes of many ports, and on a library with one job and two."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from papers.data import AbsentError, Data, add_folder_option
from papers.tables import show

_LIBRARY_FILES, _LIBRARY_PORTS = 100, 8


def timed(folder: Path, *arguments: object) -> tuple[float, int, dict[str, Any]]:
    """The seconds and the peak megabytes of `polewright fit`, and its first result."""
    command = [sys.executable, "-m", "polewright", "fit", "--json", "-o", folder, *arguments]
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout is not None
        lines, usage = run.stdout.readlines(), os.wait4(run.pid, 0)[2]
    return time.perf_counter() - start, usage.ru_maxrss // 1000, json.loads(lines[0])


def main(data: Data, folder: Path, ports: list[int]) -> None:
    """Print both tables."""
    rows = []
    for count in ports:
        data.synthesise("planes", count, 600, path := folder / f"planes.s{count}p")
        seconds, megabytes, result = timed(folder, path)
        figures = (result[key] for key in ("order", "rms_error", "passive"))
        rows.append((count, *figures, f"{seconds:.1f}", megabytes))
    show("Planes at 600 frequencies", ("ports", "order", "rms", "passive", "seconds", "MB"), rows)
    files = [folder / f"part{index}.s{_LIBRARY_PORTS}p" for index in range(_LIBRARY_FILES)]
    data.synthesise("planes", _LIBRARY_PORTS, 600, files[0])
    for copy in files[1:]:
        copy.hardlink_to(files[0])
    one, two = (timed(folder, *files, "--jobs", jobs)[0] for jobs in (1, 2))
    row = len(files), f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"
    show("A library", ("files", "seconds with one job", "with two", "ratio"), [row])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ports", nargs="*", type=int, default=[10, 32, 64, 128])
    add_folder_option(parser)
    options = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            main(Data(options.data), Path(scratch), options.ports)
    except AbsentError as error:
        sys.exit(f"SKIPPED: {error}")
