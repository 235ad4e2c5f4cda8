"""`polewright export`."""

from pathlib import Path

import click

from polewright._cli.arguments import frozen, model_argument, output_option, set_option
from polewright._cli.status import DONE, printable


@click.command()
@model_argument
@click.option("--to", type=click.Choice(["spice", "json"]), required=True, help="The format.")
@set_option
@output_option
def export(model_file: Path, to: str, settings: tuple[str, ...], output: Path) -> int:
    """Write a model as a SPICE subcircuit or a model file.

    A swept model keeps its parameters free, unless --set fixes them all.
    """
    from polewright import load, save, write_spice
    from polewright._files import check_outputs

    model = load(model_file)
    model = frozen(model, settings) if settings else model
    check_outputs([output], [model_file])
    (write_spice if to == "spice" else save)(model, output)
    click.echo(f"Wrote {printable(output)}")
    return DONE
