"""`polewright fit`."""

import json
from pathlib import Path
from typing import Any

import click

from polewright._cli.arguments import (
    PATH,
    folder_option,
    json_option,
    output_files,
    passivity_option,
    read_quietly,
)
from polewright._cli.status import DONE, MISSED, refuse
from polewright._errors import InputError, naming
from polewright._fitting.options import (
    ACCURACY_CHOICES,
    DC_CHOICES,
    KIND_CHOICES,
    METHODS,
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
@click.option("--iterations", type=int, metavar="N", help="Any method but auto: run up to N.")
@click.option(
    "--unstable", type=click.Choice(UNSTABLE_CHOICES), help="vf, ovf: what unstable poles get."
)
@click.option("--relative-degree", type=int, metavar="N", help="ora: N more poles than zeros.")
@click.option("--noise", type=float, metavar="RMS", help="ml: the data's noise in S.")
@click.option("--start", type=click.Choice(START_CHOICES), help="ml: the linear start.")
@json_option
def fit(data: tuple[Path, ...], output: Path, as_json: bool, **settings: Any) -> int:
    """Fit Touchstone files, and write a model and a netlist for each.

    The files are DIR/<stem>.json and DIR/<stem>.sp. With no options, the fit aims for an rms
    error of 1e-3, goes on while a few poles buy much, and stops early at the data's noise.

    Exit status: 0, done. 1, a model was written but misses the tolerance or is too poor to use.
    2, bad input, for which nothing was written.
    """
    options, status = Options(**settings), DONE
    owners: dict[str, Path] = {}
    for path in dict.fromkeys(data):
        # Folders on Windows and macOS do not tell letter cases apart.
        stem = path.stem.casefold()
        try:
            if stem in owners:
                raise InputError(
                    f"{path}: its files would replace those of {owners[stem]}. "
                    "Rename it, or fit it into another folder with -o."
                )
            status = max(status, _fit_file(path, output, data, options, as_json))
            owners[stem] = path
        except InputError as error:
            status = refuse(error)
    return status


def _fit_file(
    path: Path, folder: Path, inputs: tuple[Path, ...], options: Options, as_json: bool
) -> int:
    from polewright._cli.progress import progress
    from polewright._cli.summary import fit_record, fit_summary
    from polewright._export.spice import netlist
    from polewright._files import check_outputs, write_files
    from polewright._fitting.fit import fit_subject
    from polewright._fitting.subject import subject_of
    from polewright._models.storage import model_text

    files = output_files(folder, path.stem, False)
    with progress(path.name) as watch:
        response = read_quietly(path)
        check_outputs(files.values(), inputs)
        with naming(path):
            result = fit_subject(subject_of(response, options), options, watch)
        texts = model_text(result.model), netlist(result.model, path.stem, bool(result.passive))
        write_files(dict(zip(files.values(), texts, strict=True)))
    if as_json:
        click.echo(json.dumps(fit_record(path, result, files)))
    else:
        click.echo(fit_summary(path, result, files))
    return MISSED if result.warning else DONE
