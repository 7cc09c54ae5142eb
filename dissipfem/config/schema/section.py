"""What all sections of the config share."""

import re
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import InitErrorDetails, PydanticCustomError

from dissipfem.config.text import numerals
from dissipfem.runtime.errors import Key, suggestion


def _no_disguises(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    if isinstance(value, str) and numerals.is_misspelt(value.strip()):
        raise ValueError(numerals.advice(value.strip()))
    return value


_NUMERIC = BeforeValidator(_no_disguises)
Number = Annotated[float, _NUMERIC]
Positive = Annotated[float, Field(gt=0), _NUMERIC]
NonNegative = Annotated[float, Field(ge=0), _NUMERIC]
Count = Annotated[int, Field(ge=1), _NUMERIC]
CountFromZero = Annotated[int, Field(ge=0), _NUMERIC]


def _error(key: Key, message: str) -> InitErrorDetails:
    kind = PydanticCustomError("dissipfem", "{message}", {"message": message})
    return InitErrorDetails(type=kind, loc=key, input=None)


def refuse(problems: list[tuple[Key, str]]) -> None:
    """From a validator, report each of `problems` under its own key."""
    if problems:
        raise ValidationError.from_exception_data("config", [_error(*each) for each in problems])


def explain(error: ValidationError) -> list[tuple[Key, str]]:
    """Pydantic's errors as keys and plain words."""
    problems = []
    for each in error.errors():
        message = each["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if each["type"] == "missing":
            message = "is required"
        elif each["type"] == "model_type":
            message = "must be a section of keys and values"
        elif each["type"] not in ("dissipfem", "value_error", "too_short", "too_long"):
            given = "empty" if each["input"] is None else repr(each["input"])[:60]
            message = f"{message} (it is {given})"
        # Tags of unions, in angle brackets, are no keys.
        key = tuple(part for part in each["loc"] if not re.fullmatch(r"<\w+>", str(part)))
        problems.append((key, message))
    return problems


def _choices(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for member in get_args(annotation) for choice in _choices(member))


class Section(BaseModel):
    """Refuses unknown keys with a suggestion, and takes choices in any letter case."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Rewrite the short forms that this section allows."""
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        data = cls.expand(data)
        if not isinstance(data, dict):
            return validate(data)
        fields, problems = cls._fields(), cls.unknown_keys(data)
        known = {}
        for key, value in data.items():
            if key in fields:
                spellings = {str(each).lower(): each for each in _choices(fields[key].annotation)}
                known[key] = spellings.get(value.lower(), value) if type(value) is str else value
            elif key in cls.further_keys():
                try:
                    known[key] = cls.read_further(key, value)
                except ValidationError as error:
                    problems += [((key, *inner), message) for inner, message in explain(error)]
        try:
            section = validate(known)
        except ValidationError as error:
            problems += explain(error)
        refuse(problems)
        return section

    @classmethod
    def further_keys(cls) -> list[str]:
        """Those that are no fields, as they are not known when the class is made."""
        return []

    @classmethod
    def read_further(cls, key: str, value: Any) -> Any:
        raise NotImplementedError

    @classmethod
    def _fields(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def unknown_keys(cls, data: dict[Any, Any]) -> list[tuple[Key, str]]:
        fields = [*cls._fields(), *cls.further_keys()]
        return [
            ((key,), f"unknown key.{suggestion(key, fields)} Keys here: {', '.join(fields)}")
            for key in map(str, data)
            if key not in fields
        ]

    def owner_of(self, key: str) -> "type[Section]":
        """The class that has `key` as a field, if any has."""
        return type(self)

    def one_of(self, *names: str) -> str:
        """The one of `names` that is given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give exactly one of {', '.join(names)}{found}")
        return given[0]
