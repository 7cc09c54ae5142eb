"""Formulas in the columns of a history, whose names may hold any text."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from dissipfem.config.text import formula
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import suggestion

# Not the name of a function, nor the exponent of a number.
WORD = re.compile(r"(?<![\w.])[^\W\d]\w*+(?!\s*\()")


class ColumnFormula:
    """Raises `ValueError` unless `text` is a formula in some of `columns`."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        # The longest name that fits is meant: in `force_Set-1_y`, nothing is subtracted.
        names = "|".join(map(re.escape, sorted(columns, key=len, reverse=True)))
        pattern = re.compile(rf"(?<!\w)(?:{names})(?!\w)")
        self._aliases = {name: f"column_{at}_" for at, name in enumerate(pattern.findall(text))}
        for word in WORD.findall(pattern.sub(" ", text)):
            if word not in formula.CONSTANTS and word not in formula.FUNCTIONS:
                raise ValueError(
                    f"the history has no column '{word}'.{suggestion(word, columns)} "
                    f"It has {', '.join(columns)}"
                )
        if not self._aliases:
            raise ValueError(f"must use a column of the history: {', '.join(columns)}")
        plain = pattern.sub(lambda match: self._aliases[match[0]], text)
        try:
            self._formula = formula.parse(plain, tuple(self._aliases.values()))
        except ValueError as error:
            message = str(error)
            for name, alias in self._aliases.items():
                message = message.replace(alias, name)
            raise ValueError(message) from None

    def __call__(self, history: Mapping[str, Floats]) -> Floats:
        values = {alias: history[name].astype(float) for name, alias in self._aliases.items()}
        with np.errstate(all="ignore"):
            return np.asarray(self._formula.evaluate(values))
