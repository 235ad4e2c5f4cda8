"""The fit of one file, from its bytes to the texts of its outputs. It touches no disk."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from polewright._errors import InputError, naming
from polewright._fitting.options import Options

if TYPE_CHECKING:
    from polewright._fitting.result import Step


class Job(NamedTuple):
    """All that a worker needs."""

    path: Path
    raw: bytes
    files: dict[str, Path]
    options: Options
    reading: dict[str, Any]


class Fitted(NamedTuple):
    """What to write, and what to print."""

    texts: dict[Path, str]
    summary: str
    record: dict[str, Any]


# A text is the cause of a refusal.
Answer = Fitted | str


def answer(job: Job, watch: "Callable[[Step], None]" = lambda step: None) -> Answer:
    """Nothing that goes wrong with one file may stop the others."""
    try:
        return _fitted(job, watch)
    except InputError as error:
        return str(error)
    except MemoryError:
        return f"{job.path}: out of memory. Use fewer frequencies, ports, poles or jobs."
    except Exception as error:
        return f"{job.path}: the fit failed ({error!r}). Try another --order or --method."


def _fitted(job: Job, watch: "Callable[[Step], None]") -> Fitted:
    from polewright._cli.summary import fit_record, fit_summary
    from polewright._export.circuit import state_count
    from polewright._export.spice import netlist
    from polewright._fitting.fit import fit_subject
    from polewright._fitting.subject import subject_of
    from polewright._models.storage import model_text
    from polewright._readers.responses import response_in

    path, raw, files, options, reading = job
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the notes repeat them
        response = response_in(raw, path, **reading)
    with naming(path):
        result = fit_subject(subject_of(response, options), options, watch)
    texts = {
        files["model"]: model_text(result.model),
        files["netlist"]: netlist(result.model, files["netlist"].stem, bool(result.passive)),
    }
    if "report" in files:
        from polewright._report.writing import report_text

        texts[files["report"]] = report_text(result, path.name)
    facts = path, result, state_count(result.model), files
    return Fitted(texts, fit_summary(*facts), fit_record(*facts))
