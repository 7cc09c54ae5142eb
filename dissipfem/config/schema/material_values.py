"""Material values: a number, a formula of the place, time and temperature, or a random field."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from dissipfem.config.schema.section import CountFromZero, NonNegative, Number, Positive, Section
from dissipfem.config.text import formula
from dissipfem.runtime.arrays import Floats

AXES = ("x", "y", "z")
VARIABLES = (*AXES, "t", "T")
WAVES = 512
POINTS_AT_ONCE = 4_000


class RandomField(Section):
    mean: Positive
    """Of a log-normal field, which depends on the position and the seed alone."""
    variation: NonNegative
    """Its standard deviation over its mean."""
    correlation_length: Positive
    """L: at the distance r, the logarithms have the correlation exp(−r²/L²)."""
    seed: Annotated[CountFromZero, Field(lt=2**32)] = 0
    """Two values with one seed and one L rise and fall together."""

    def at(self, points: Floats) -> Floats:
        """A sum of waves. NumPy promises that `RandomState` draws the same in every version."""
        draw = np.random.RandomState(self.seed)
        waves = draw.normal(size=(3, WAVES)) * 2**0.5 / self.correlation_length
        phases = draw.uniform(0, 2 * np.pi, WAVES)
        chunks = np.array_split(points, len(points) // POINTS_AT_ONCE + 1)
        sums = np.concatenate([np.cos(chunk @ waves + phases).sum(axis=1) for chunk in chunks])
        variance = np.log1p(self.variation**2)
        return self.mean * np.exp(np.sqrt(2 * variance / WAVES) * sums - variance / 2)


def is_formula(value: Any) -> bool:
    """Other text is a number, perhaps a misspelt one."""
    return isinstance(value, str) and bool(re.search(r"[a-df-zA-DF-Z*/^(]|\d\s*[-+]", value))


def folded(value: Any) -> Any:
    """A formula without variables is its number, and has that number's bounds."""
    try:
        parsed = formula.parse(value, ()) if is_formula(value) else None
    except ValueError:
        return value
    with np.errstate(all="ignore"):
        return float(parsed.evaluate({})) if parsed else value


def kind_of(value: Any) -> str:
    if isinstance(value, dict | Section):
        return "<table>" if "table" in dict(value) else "<random>"
    return "<formula>" if is_formula(value) else "<number>"


def _formula_in(variables: tuple[str, ...]) -> AfterValidator:
    return AfterValidator(lambda text: formula.parse(text, variables) and text)


Formula = Annotated[str, _formula_in(VARIABLES), Tag("<formula>")]
Random = Annotated[RandomField, Tag("<random>")]
NUMBER, FOLDED = Tag("<number>"), BeforeValidator(folded)
BY_KIND = Discriminator(
    kind_of, "dissipfem", "takes a number, a formula in x, y, z, t, T, or a random field"
)

type Varying = float | str | RandomField
AnyValue = Annotated[Annotated[Number, NUMBER] | Formula | Random, BY_KIND, FOLDED]
PositiveValue = Annotated[Annotated[Positive, NUMBER] | Formula | Random, BY_KIND, FOLDED]
NonNegativeValue = Annotated[Annotated[NonNegative, NUMBER] | Formula | Random, BY_KIND, FOLDED]
Share = Annotated[Annotated[Positive, Field(lt=1), NUMBER] | Formula | Random, BY_KIND, FOLDED]
Fraction = Annotated[
    Annotated[NonNegative, Field(le=1), NUMBER] | Formula | Random, BY_KIND, FOLDED
]
Angle = Annotated[Annotated[NonNegative, Field(lt=90), NUMBER] | Formula | Random, BY_KIND, FOLDED]
PlaceValue = Annotated[
    Annotated[Number, NUMBER] | Annotated[str, _formula_in(AXES), Tag("<formula>")],
    Discriminator(kind_of, "dissipfem", "takes a number, or a formula in x, y, z"),
    FOLDED,
]
InitialValue = Annotated[
    Annotated[Literal["steady"], Tag("<steady>")] | Annotated[PlaceValue, Tag("<given>")],
    Discriminator(lambda value: "<steady>" if value == "steady" else "<given>"),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]}),
]
PoissonRatio = Annotated[
    Annotated[Number, Field(gt=-1, lt=0.5), NUMBER] | Formula | Random, BY_KIND, FOLDED
]


def value_at(value: Varying, points: Floats, **others: Floats | float) -> Floats | float:
    """`points` has three coordinates along its last axis. A number stays one."""
    if isinstance(value, RandomField):
        return value.at(points.reshape(-1, 3)).reshape(points.shape[:-1])
    if not isinstance(value, str):
        return value
    with np.errstate(all="ignore"):
        axes = dict(zip(AXES, np.moveaxis(points, -1, 0), strict=True))
        return np.asarray(formula.parse(value, (*AXES, *others)).evaluate(axes | others))[()]


def one_or_three(one: Any, each: Any) -> Any:
    """A value, or a list of three for the material's axes."""
    three = Annotated[list[each], Field(min_length=3, max_length=3), Tag("<three>")]
    kind = Discriminator(lambda value: "<three>" if isinstance(value, list) else "<one>")
    return Annotated[Annotated[one, Tag("<one>")] | three, kind]


if TYPE_CHECKING:
    type Moduli = Varying | list[Varying]
    type Ratios = Moduli
    type Expansions = Moduli
else:
    Moduli = one_or_three(PositiveValue, PositiveValue)
    Ratios = one_or_three(PoissonRatio, AnyValue)
    Expansions = one_or_three(AnyValue, AnyValue)
