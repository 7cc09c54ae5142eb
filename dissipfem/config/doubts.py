"""What reading a config left in doubt. It is said once a run listens."""

import logging
from collections.abc import Iterator
from typing import Any

from dissipfem.config.hardening_checks import doubts_of_hardening
from dissipfem.config.measurements import keyed_curves
from dissipfem.config.schema import Config, source_of
from dissipfem.config.section import Section
from dissipfem.config.values import Table

log = logging.getLogger(__name__)


def doubts_of(config: Config) -> list[str]:
    """Each once, though several keys may read the same file."""
    curves = keyed_curves(config.measurements)
    measured = (f"{key}: {warning}" for key, curve in curves for warning in curve.warnings)
    doubts = [*source_of(config).warnings, *_of_tables(config), *measured]
    return list(dict.fromkeys([*doubts, *doubts_of_hardening(config)]))


def warn_of_doubts(config: Config) -> None:
    for doubt in doubts_of(config):
        log.warning(doubt)


def _of_tables(value: Any) -> Iterator[str]:
    if isinstance(value, Table):
        yield from value.warnings
    elif isinstance(value, Section | list | tuple):
        for child in vars(value).values() if isinstance(value, Section) else value:
            yield from _of_tables(child)
