"""`polewright fit`."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from polewright._cli.arguments import (
    PATH,
    folder_option,
    json_option,
    output_files,
    passivity_option,
    report_option,
)
from polewright._cli.batch import closing_table, stems_for
from polewright._cli.job import Answer, Job
from polewright._cli.reading import reading_options
from polewright._cli.status import BAD_INPUT, DONE, MISSED, refuse
from polewright._errors import InputError
from polewright._files import FileSet, check_outputs, read_bytes, write_files
from polewright._fitting.options import (
    ACCURACY_CHOICES,
    DC_CHOICES,
    KIND_CHOICES,
    METHODS,
    RANK_CHOICES,
    START_CHOICES,
    UNSTABLE_CHOICES,
    Options,
)


@click.command()
@click.argument("data", nargs=-1, required=True, type=PATH)
@folder_option
@click.option("--tolerance", type=float, metavar="RMS", help="The rms error to reach.")
@click.option("--order", type=int, metavar="N", help="Use exactly N poles; a pair counts two.")
@click.option("--max-order", type=int, metavar="N", help="Use at most N poles.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="auto",
    help="auto, or a published method by itself.",
)
@passivity_option
@click.option(
    "--accuracy",
    type=click.Choice(ACCURACY_CHOICES),
    default="absolute",
    help="relative for stop bands; impedance for R, L, C and power networks.",
)
@click.option(
    "--dc", type=click.Choice(DC_CHOICES), default="fit", help="exact holds the 0 Hz row."
)
@click.option("--kind", type=click.Choice(KIND_CHOICES), help="The kind of model; else S.")
@click.option("--band", type=(float, float), metavar="LOW HIGH", help="Fit only this, in hertz.")
@click.option(
    "--rank",
    type=click.Choice(RANK_CHOICES),
    default="auto",
    help="full keeps every residue whole: a closer fit of many ports, and a slower netlist.",
)
@click.option("--iterations", type=int, metavar="N", help="Any method but auto: run up to N.")
@click.option(
    "--unstable", type=click.Choice(UNSTABLE_CHOICES), help="vf, ovf: what unstable poles get."
)
@click.option("--relative-degree", type=int, metavar="N", help="ora: N more poles than zeros.")
@click.option("--noise", type=float, metavar="RMS", help="ml: the data's noise in S.")
@click.option("--start", type=click.Choice(START_CHOICES), help="ml: the linear start.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Fit N files at a time.")
@click.option("--scheduler", metavar="ADDRESS", help="Or fit them on this Dask cluster.")
@reading_options
@report_option
@json_option
def fit(
    data: tuple[Path, ...],
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    reading: dict[str, Any],
    report: bool,
    as_json: bool,
    **settings: Any,
) -> int:
    """Fit Touchstone files or tables, and write a model and a netlist for each.

    The files are DIR/<stem>.json and DIR/<stem>.sp. With no options, the fit aims for an rms
    error of 1e-3, goes on while a few poles buy much, and stops early at the data's noise.

    Exit status: 0, done. 1, a model was written but misses the tolerance or is too poor to use.
    2, bad input, for which nothing was written.
    """
    from polewright._cli.workers import here, in_processes, on_cluster

    if jobs is not None and scheduler is not None:
        raise InputError("a cluster has its own workers. Give either --jobs or --scheduler.")
    options, stems, inputs = Options(**settings), stems_for(data), FileSet(data)

    def job(path: Path) -> Job | str:
        files = output_files(output, stems[path], report)
        try:
            raw = read_bytes(path)
            check_outputs(files.values(), inputs)
        except InputError as error:
            return str(error)
        return Job(path, raw, files, options, reading)

    work, workers = map(job, stems), min(jobs or 1, len(stems))
    if scheduler is not None:
        answers = on_cluster(work, scheduler)
    else:
        answers = in_processes(work, workers) if workers > 1 else here(work)
    with closing(answers):
        records = {path: _deliver(done, as_json) for path, done in zip(stems, answers, strict=True)}
    if len(records) > 1 and not as_json:
        click.echo(f"\n{closing_table(records)}")
    return max(
        BAD_INPUT if r is None else MISSED if r["warning"] else DONE for r in records.values()
    )


def _deliver(done: Answer, as_json: bool) -> dict[str, Any] | None:
    """Write one input's files and print its result. A refused one has no record."""
    try:
        if isinstance(done, str):
            raise InputError(done)
        write_files(done.texts)
    except InputError as error:
        refuse(error)
        return None
    click.echo(json.dumps(done.record) if as_json else done.summary)
    return done.record
