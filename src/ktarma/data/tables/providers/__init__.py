"""Agencies' own formats. Each is a module that knows its signature, its units and its codes."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Protocol

from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.readings import Readings


class Provider(Protocol):
    def recognises(self, head: str) -> bool:
        """Whether a file's first lines, or a workbook's rows joined by commas, are this format."""

    def read(self, file: DataFile, request: Request) -> Readings: ...


PROVIDERS: list[Provider] = [
    import_module(f"{__name__}.{name}") for _, name, _ in iter_modules(__path__) if name != "rules"
]


def recognise(head: str) -> Provider | None:
    return next((provider for provider in PROVIDERS if provider.recognises(head)), None)
