"""A material's numbers at given points, with those that follow from them."""

import functools
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from dissipfem.config.sampling import Sampler, sampler_at
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.curves import curve_scale, hardening_curve
from dissipfem.config.schema.fracture import Fracture
from dissipfem.config.schema.load_values import Table
from dissipfem.config.schema.material import UNSTABLE, Material, Plasticity
from dissipfem.config.schema.material_values import VARIABLES, RandomField, Varying
from dissipfem.config.schema.section import Section, explain
from dissipfem.config.text.formula import parse
from dissipfem.laws.elasticity import is_stable, young_and_poisson
from dissipfem.laws.hill import hill_form
from dissipfem.laws.orthotropy import compliance
from dissipfem.laws.uniform_bar import flaw, unit_strength
from dissipfem.runtime.errors import Key, dotted

type Constants = dict[str, Any]
"""Numbers or arrays by dotted keys, with 1 under the name of each section that is given.

What the energies of a mechanism use is under its name and its index, as in `creep:0.exponent`.
"""


def given_values(section: Section) -> Iterator[tuple[Key, Section, Varying]]:
    """The key of each number, the section that has it, and its value. A table gives its first."""
    for name, value in section:
        if isinstance(value, Table) and (curve := hardening_curve(value)):
            yield (name,), section, float(curve.stresses[0])
        elif isinstance(value, list) and _is_numeric(section.owner_of(name), name):
            yield from (((name, index), section, each) for index, each in enumerate(value))
        elif value is not None and _is_numeric(section.owner_of(name), name):
            yield (name,), section, value
        elif isinstance(value, Section | list):
            entries = enumerate(value) if isinstance(value, list) else [(None, value)]
            for index, entry in entries:
                head = (name,) if index is None else (name, index)
                yield from (((*head, *key), *rest) for key, *rest in given_values(entry))  # type: ignore[misc]


def variables_of(material: Material) -> set[str]:
    """Those of its formulas, other than p. A random field counts as one in x."""
    values = [value for *_, value in given_values(material)]
    used = (parse(each, (*VARIABLES, "p")).variables for each in values if isinstance(each, str))
    return {"x" for each in values if isinstance(each, RandomField)}.union(*used) - {"p"}


def varies(material: Material) -> bool:
    return bool(variables_of(material))


def changing_keys(config: Config, material: Material) -> set[str]:
    """Of the constants that change in time: given a list of times, they have an axis for it."""
    if not variables_of(material) & {"t", "T"}:
        return set()
    with np.errstate(all="ignore"):
        constants = constants_at(material, sampler_at(config, np.zeros(3), np.zeros(2)))
    return {key for key, values in constants.items() if np.ndim(values)}


def changes_surface(material: Material, changing: set[str]) -> bool:
    """Whether the surface energy of a given phase field depends on these keys."""
    if not (fracture := material.fracture):
        return False
    names = ("toughness", "length", "toughness_ratio", *fracture.law.parameters())
    keys = [*(f"fracture.{name}" for name in names), *["axes.0.0"] * bool(fracture.toughness_ratio)]
    return not changing.isdisjoint(keys)


def constants_at(material: Material, sample: Sampler) -> Constants:
    constants: Constants = {name: 1.0 for name, section in material if section}
    for key, _, value in given_values(material):
        constants[dotted(key)] = sample(value)
    if material.plasticity:
        _add_plastic_constants(material.plasticity, constants, sample)
    _add_elastic_constants(material, constants)
    if material.axes:
        axes = material.axes.at(sample)
        constants |= {f"axes.{i}.{j}": axes[..., i, j][()] for i in range(3) for j in range(3)}
    if material.fracture:
        for name, number in material.fracture.numbers_of_table().items():
            constants.setdefault(f"fracture.{name}", number)
        with np.errstate(all="ignore"):
            _add_length_or_strength(material.fracture, constants)
    for name, index, section in material.mechanisms():
        given = {key: sample(value) for key, value in section if value is not None}
        with np.errstate(all="ignore"):
            numbers = section.law.completed(given)
        constants |= {f"{name}:{index}.{key}": value for key, value in numbers.items()}
        constants[f"{name}:{index}"] = 1.0
    return constants


def plastic_numbers(constants: Constants) -> Constants:
    """By their keys in `plasticity`."""
    return {key.removeprefix("plasticity."): value for key, value in constants.items()}


def out_of_range(
    material: Material, constants: Constants
) -> Iterator[tuple[Key, str, tuple[Any, ...]]]:
    """The key, what is wrong, and the index of a value for which it is."""
    are_valid = True
    for key, section, value in given_values(material):
        values = np.asarray(constants[dotted(key)])
        for index in {values.argmin(), values.argmax()} if not isinstance(value, float) else ():
            if problem := _problem(section, key, float(values.flat[index])):
                are_valid = False
                yield key, problem, np.unravel_index(index, values.shape)
                break
    for key, holds, problem in _relations(material, constants) if are_valid else ():
        if not np.all(holds):
            yield key, problem, np.unravel_index(np.argmin(holds), np.shape(holds))


def _relations(material: Material, constants: Constants) -> Iterator[tuple[Key, Any, str]]:
    if material.fracture:
        flaws = _of_the_model(flaw, material.fracture, constants)
        yield ("fracture", "model"), flaws == "", next(filter(None, flaws.flat), "")
    stable = is_stable(constants["elasticity.young"], constants["elasticity.poisson"])
    yield ("elasticity",), stable, UNSTABLE
    yield from _anisotropic_relations(constants)
    plastic = plastic_numbers(constants)
    for lower, upper in material.plasticity.law.at_most.items() if material.plasticity else ():
        yield ("plasticity", lower), plastic[lower] <= plastic[upper], f"must be at most {upper}"
    if "curve_scale" in plastic:
        yield (
            ("plasticity", "yield_stress"),
            plastic["curve_scale"] >= 0,
            "may not fall with p, and does",
        )
    if "pores" in constants:
        stores = np.logical_or(
            constants["pores.biot_coefficient"], "pores.biot_modulus" in constants
        )
        yield ("pores", "biot_modulus"), stores, "is required where biot_coefficient is 0"
    if "pores.fault_mobility" in constants:
        problem = "must be greater than 0 with fault_mobility"
        yield ("pores", "mobility"), constants["pores.mobility"] > 0, problem
    if "cohesion" in plastic:
        is_strong = plastic["cohesion"] + plastic["friction_angle"] > 0
        yield ("plasticity", "cohesion"), is_strong, "must be greater than 0 without friction"


def _add_elastic_constants(material: Material, constants: Constants) -> None:
    """An orthotropic material gets isotropic ones too, as scales for tolerances and warnings."""
    if isinstance(material.elasticity.thermal_expansion, list):
        expansions = np.broadcast_arrays(*_listed(constants, "elasticity.thermal_expansion", 3))
        constants["elasticity.thermal_expansion"] = np.abs(expansions).max(axis=0)
    if material.elasticity.is_orthotropic:
        elastic = {
            "young": np.min(np.broadcast_arrays(*_listed(constants, "elasticity.young", 3)), axis=0)
        }
    else:
        elastic = {key: constants[f"elasticity.{key}"] for key in material.elasticity.constants}
    constants["elasticity.young"], constants["elasticity.poisson"] = young_and_poisson(elastic)


def _listed(constants: Constants, key: str, count: int) -> list[Any]:
    return [np.asarray(constants[f"{key}.{index}"]) for index in range(count)]


def _anisotropic_relations(constants: Constants) -> Iterator[tuple[Key, Any, str]]:
    if "elasticity.young.0" in constants:
        lists = (
            _listed(constants, f"elasticity.{key}", 3) for key in ("young", "poisson", "shear")
        )
        least = np.linalg.eigvalsh(compliance(*lists))[..., 0]
        yield ("elasticity",), least > 0, "these give no stable solid: some strain has no energy"
    if "plasticity.ratios.0" in constants:
        values = np.linalg.eigvalsh(hill_form(_listed(constants, "plasticity.ratios", 6)))
        problem = "give no closed yield surface: one of the first three 1/R exceeds the other two"
        yield ("plasticity", "ratios"), values[..., 1] > 1e-12 * values[..., -1], problem
    if "axes.2.2" in constants:
        yield ("axes",), np.isfinite(constants["axes.2.2"]), "must be neither 0 nor parallel"


def _add_plastic_constants(plasticity: Plasticity, constants: Constants, sample: Sampler) -> None:
    law = plasticity.law
    for key, default in (dict.fromkeys(law.residual_keys, 0.0) | law.defaults).items():
        value = constants[f"plasticity.{default}"] if isinstance(default, str) else default
        constants.setdefault(f"plasticity.{key}", value)
    if curve := hardening_curve(plasticity.yield_stress):
        constants["plasticity.curve_start"] = curve.stresses[0]
        constants["plasticity.curve_scale"] = curve_scale(plasticity.yield_stress, sample)
    with np.errstate(all="ignore"):
        constants["plasticity.yield_stress"] = law.nominal_strength(plastic_numbers(constants))


def _add_length_or_strength(fracture: Fracture, constants: Constants) -> None:
    if fracture.epsilon is not None:
        constants["fracture.length"] = 2 * constants["fracture.epsilon"]
    product = constants["elasticity.young"] * constants["fracture.toughness"]
    if fracture.law.has_strength:  # ℓ over E Gc/f².
        ratio = constants["fracture.length"] * constants["fracture.strength"] ** 2 / product
        constants["fracture.length_ratio"] = ratio
    if fracture.law.has_strength or fracture.weakens == "strength":
        return
    factor = _of_the_model(unit_strength, fracture, constants).astype(float)[()]
    if fracture.strength is None:
        constants["fracture.strength"] = factor * np.sqrt(product / constants["fracture.length"])
    else:
        constants["fracture.length"] = product * (factor / constants["fracture.strength"]) ** 2


def _of_the_model(function: Callable[..., Any], fracture: Fracture, constants: Constants) -> Any:
    """For each set of values that the crack model's parameters have."""
    numbers = [constants[f"fracture.{key}"] for key in fracture.law.parameters()]
    return np.vectorize(function, otypes=[object])(fracture.law, *numbers)


@functools.cache
def _is_numeric(section: type[Section], name: str) -> bool:
    field = section.model_fields.get(name)
    return field is not None and RandomField.__name__ in str(field.annotation)


def _problem(section: Section, key: Key, value: float) -> str | None:
    """What the schema would say of this number."""
    if not np.isfinite(value):
        return "is not finite"
    if isinstance(key[-1], int):  # Of a list, whose entries are tested together.
        return (
            None
            if value > 0 or key[-2] not in ("young", "shear", "ratios")
            else "must be greater than 0"
        )
    try:
        _adapter(section.owner_of(key[-1]), key[-1]).validate_python(value)
    except ValidationError as error:
        return explain(error)[0][1].replace(repr(value), f"{value:.4g}")
    return None


@functools.cache
def _adapter(section: type[Section], name: str) -> TypeAdapter[Any]:
    field = section.model_fields[name]
    kind: Any = Annotated[field.annotation, None, *field.metadata]
    return TypeAdapter(kind)
