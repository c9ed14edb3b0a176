"""Agencies' own formats. Each is a module that knows its signature, its units and its codes."""

from typing import Protocol

from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.providers import (
    ana,
    bmkg,
    bom,
    earth_engine,
    ghcn,
    hdx,
    inmet,
    iri_cdt,
    iri_cpt,
    knmi,
    met_office,
    nasa_power,
    noaa_cdo,
    psl,
)
from ktarma.data.tables.readings import Readings


class Provider(Protocol):
    def recognises(self, head: str) -> bool:
        """Whether a file's first lines, or a workbook's rows joined by commas, are this format."""

    def read(self, file: DataFile, request: Request) -> Readings: ...


PROVIDERS: tuple[Provider, ...] = (
    ana,
    bmkg,
    bom,
    earth_engine,
    ghcn,
    hdx,
    inmet,
    iri_cdt,
    iri_cpt,
    knmi,
    met_office,
    nasa_power,
    noaa_cdo,
    psl,
)


def recognise(head: str) -> Provider | None:
    return next((provider for provider in PROVIDERS if provider.recognises(head)), None)
