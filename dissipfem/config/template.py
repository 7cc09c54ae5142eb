"""A config from which others are made, with some of its numbers changed."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import filled_in, load, override, read_document, split_key
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.text.document import Source
from dissipfem.runtime.errors import InputError, Mistake


@dataclass(frozen=True)
class Template:
    """It holds what the file said, so an edit during a study changes nothing."""

    data: Any
    folder: Path
    source: Source

    @classmethod
    def read(cls, path: Path, overrides: Mapping[str, Any]) -> Self:
        source = source_of(load(path, overrides))
        return cls(read_document(path, overrides).data, path.parent.absolute(), source)

    @classmethod
    def of(cls, config: Config) -> Self:
        source, data = source_of(config), filled_in(config)
        # Only those of the files are kept: the others come again, for the values of each config.
        again = warnings_of(cls(data, Path(), Source(source.name, source.places)).config({}))
        kept = [each for each in warnings_of(config) if each not in again]
        return cls(data, Path(), Source(source.name, source.places, kept))

    def config(self, values: Mapping[str, Any]) -> Config:
        """With `values` by their dotted keys. Raises `InputError`."""
        data = copy.deepcopy(self.data)
        with self.source.locating():
            for name, value in values.items():
                try:
                    override(data, split_key(name), value)
                except (TypeError, IndexError, AttributeError):
                    message = "is in a file or in a short form: write it out in the config"
                    raise InputError(Mistake(message, split_key(name))) from None
            config = Config.model_validate(data, context={"folder": self.folder})
        config._source = self.source
        return config
