"""`polewright export`."""

from pathlib import Path

import click

from polewright._cli.arguments import model_argument, output_option
from polewright._cli.status import DONE, printable


@click.command()
@model_argument
@click.option("--to", type=click.Choice(["spice", "json"]), required=True, help="The format.")
@output_option
def export(model_file: Path, to: str, output: Path) -> int:
    """Write a model as a SPICE subcircuit or a model file."""
    from polewright import load, save, write_spice
    from polewright._files import check_outputs

    model = load(model_file)
    check_outputs([output], [model_file])
    (write_spice if to == "spice" else save)(model, output)
    click.echo(f"Wrote {printable(output)}")
    return DONE
