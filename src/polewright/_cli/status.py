"""Exit statuses, and the one form that a refusal takes."""

import click

DONE, MISSED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def refuse(cause: object) -> int:
    """Print the cause, and return the status for it."""
    click.echo(f"Error: {printable(cause)}", err=True)
    return BAD_INPUT


def printable(text: object) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
