"""The package's exception."""


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names the cause and the next step."""
