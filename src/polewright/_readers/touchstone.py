"""The two names that other packages take from the readers of responses."""

from polewright._readers.responses import read
from polewright._readers.snp.file import ports_in_name

__all__ = ["ports_in_name", "read"]
