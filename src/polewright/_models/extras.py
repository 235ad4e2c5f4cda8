"""Port names among the further keys of a model file, which both kinds of model carry as JSON."""

import json
from typing import Any

from polewright._errors import InputError
from polewright._validation import names_of


def named_ports(names: tuple[str, ...]) -> dict[str, Any]:
    """The key of a model file for these port names."""
    return {"port_names": names} if names else {}


def port_names_in(extras: str, ports: int) -> tuple[str, ...]:
    """The inverse. A key of that name with anything else in it is the user's own."""
    try:
        return names_of(json.loads(extras).get("port_names", ()), ports)
    except InputError:
        return ()
