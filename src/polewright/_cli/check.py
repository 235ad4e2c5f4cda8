"""`polewright check`."""

import json
from pathlib import Path

import click

from polewright._cli.arguments import model_argument
from polewright._cli.status import DONE, MISSED


@click.command()
@model_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def check(model_file: Path, as_json: bool) -> int:
    """Prove a model passive, or list the bands where it is not.

    A swept model is checked over the whole range of its parameters.

    Exit status: 0, stable and passive. 1, not so. 2, bad input.
    """
    from polewright import SweptModel, check_passivity, load
    from polewright._cli.check_summary import check_record, check_summary
    from polewright._sweeps.check import every_stability_test

    model = load(model_file)
    report = check_passivity(model)
    tests = every_stability_test(model) if isinstance(model, SweptModel) else {}
    if as_json:
        click.echo(json.dumps(check_record(model_file, model, report, tests)))
    else:
        click.echo(check_summary(model_file, model, report, tests))
    return DONE if report.passive else MISSED
