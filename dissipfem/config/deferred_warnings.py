"""The warnings from reading a config. They are given once a run listens."""

import logging
from collections.abc import Iterator
from typing import Any

from dissipfem.config.checks.hardening import hardening_warnings
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.schema.load_values import Table
from dissipfem.config.schema.measurements import keyed_curves
from dissipfem.config.schema.section import Section

log = logging.getLogger(__name__)


def warnings_of(config: Config) -> list[str]:
    """Each once, though several keys may read the same file."""
    curves = keyed_curves(config.measurements)
    measured = (f"{key}: {warning}" for key, curve in curves for warning in curve.warnings)
    warnings = [*source_of(config).warnings, *_of_tables(config), *measured]
    return list(dict.fromkeys([*warnings, *hardening_warnings(config)]))


def give_deferred_warnings(config: Config) -> None:
    for warning in warnings_of(config):
        log.warning(warning)


def _of_tables(value: Any) -> Iterator[str]:
    if isinstance(value, Table):
        yield from value.warnings
    elif isinstance(value, Section | list | tuple):
        for child in vars(value).values() if isinstance(value, Section) else value:
            yield from _of_tables(child)
