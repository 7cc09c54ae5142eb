"""The elastic energy, with each region's split."""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import ufl
from ufl.core.expr import Expr

from dissipfem.config.schema.material import Material
from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.laws.elasticity import Elasticity, moduli
from dissipfem.laws.orthotropy import Orthotropy, compliance, turned
from dissipfem.laws.principal_splits import PrincipalSplit
from dissipfem.laws.splits import Split, Whole
from dissipfem.laws.tensors import block, deviator
from dissipfem.model.frame import PrincipalFrame
from dissipfem.model.imposed import Imposed
from dissipfem.model.materials import Coefficient, Materials
from dissipfem.model.projected_dilatation import ProjectedDilatation
from dissipfem.model.terms import Arguments, Term


class ElasticEnergy:
    def __init__(
        self,
        spaces: Discretisation,
        materials: Materials,
        imposed: Imposed,
        size: int,
        reduced: tuple[Rule, Expr] | None,
    ) -> None:
        """Stresses are `size` × `size`. `reduced` is a rule, with a weight, for the volume."""
        self._rule, self._imposed, self._reduced = spaces.rule, imposed, reduced
        self._spaces = spaces
        self.projection: ProjectedDilatation | None = None
        """Made if a mechanism asks for the energy at a point under B-bar."""
        self.law = materials.follow(functools.partial(_elasticity, materials, size))
        self._poisson = materials.value("elasticity.poisson")
        self.frames: list[PrincipalFrame] = []
        self.splits: list[tuple[Split, Expr]] = []
        """Each with 1 where it holds, else 0."""
        for kind, present in materials.groups(_split_of(materials)).items():
            if not issubclass(kind, PrincipalSplit):
                self.splits.append((kind(self.law), present))
                continue
            self.frames.append(frame := PrincipalFrame(spaces, kind, size))
            self.splits.append((kind(self.law, frame.axes, frame.weights), present))
        self.follows_flow = bool(self.frames and reduced and reduced[0] == self._rule)
        """Whether the frames are those of a strain that flow is taken off, as with friction."""

    def attach_frames(self, arguments: Arguments, elastic_strain: Expr) -> None:
        strain = block(self._unsplit_strain(arguments, elastic_strain), self.law.size)
        for frame in self.frames:
            frame.attach(strain, self.law.lame / (2 * self.law.shear))

    @contextmanager
    def stiffened(self) -> Iterator[None]:
        """For a tangent that serves many iterations, whose steps are not to overshoot."""
        with ExitStack() as stack:
            for frame in self.frames:
                stack.enter_context(frame.nearly_closed())
            yield

    def _unsplit_strain(self, arguments: Arguments, elastic_strain: Expr) -> Expr:
        """For a split by principal strains. Only friction flows in a region that has one."""
        if self.follows_flow:
            return deviator(elastic_strain) + self._swelling(arguments)
        return arguments.strain + self._imposed.strain(self.law)

    def _swelling(self, arguments: Arguments) -> Expr:
        trace = arguments.dilatation + ufl.tr(self._imposed.strain(self.law))
        return trace / 3 * ufl.Identity(3)

    @property
    def reduced_shear(self) -> Expr:
        """G where the volume has the reduced rule, else 0."""
        return self.law.shear * sum(present for each, present in self.splits if each.is_isotropic)

    def threshold(self, strength: Expr, dimension: int) -> Expr:
        """ψ⁺ under a uniaxial stress."""
        return sum(present * each.threshold(strength, dimension) for each, present in self.splits)

    def lateral_strain(self, elastic_strain: Expr) -> Expr:
        """Of an isotropic sheet or bar, in a direction without stress."""
        size = self.law.size
        return (
            self._poisson / ((size - 1) * self._poisson - 1) * ufl.tr(block(elastic_strain, size))
        )

    def degraded_part(self, arguments: Arguments, elastic_strain: Expr, soundness: Expr) -> Expr:
        """g(v) ψ⁺."""
        correction = self._correction(arguments)
        total = 0
        for split, present in self.splits:
            is_corrected = split.is_isotropic or self.follows_flow
            strain = block(elastic_strain + int(is_corrected) * correction, self.law.size)
            total += present * (split.energy(strain, soundness) - split.energy(strain, 0.0))
        return total

    def sound_stress(self, arguments: Arguments, elastic_strain: Expr) -> Expr:
        """That which the strain at a point would have without a crack."""
        strain = ufl.variable(elastic_strain + self._correction(arguments))
        return ufl.diff(Whole(self.law).energy(block(strain, self.law.size), 1.0), strain)

    def _correction(self, arguments: Arguments) -> Expr:
        """Of the strain at a point, to the dilatation of B-bar or of friction."""
        if not self._reduced:
            return ufl.zero(3, 3)
        dilatation = arguments.dilatation
        if (rule := self._reduced[0]) != self._rule:
            self.projection = self.projection or ProjectedDilatation(self._spaces, rule, dilatation)
            dilatation = self.projection.function
        return (dilatation - ufl.tr(arguments.strain)) / 3 * ufl.Identity(3)

    def terms(
        self, arguments: Arguments, elastic_strain: Expr, stiffness: Callable[[Rule], Expr]
    ) -> list[Term]:
        """`stiffness` is the share of it that a crack leaves."""
        terms = []
        for split, present in self.splits:
            parts = [(elastic_strain, self._rule, 1.0)]
            if not split.is_isotropic:
                parts = [(self._unsplit_strain(arguments, elastic_strain), self._rule, 1.0)]
            elif self._reduced:
                swelling = self._swelling(arguments)
                parts = [(deviator(elastic_strain), self._rule, 1.0), (swelling, *self._reduced)]
            densities = [
                split.energy(block(strain, self.law.size), stiffness(rule))
                for strain, rule, _ in parts
            ]
            if (
                len(parts) > 1 and not self.law.is_isotropic
            ):  # Its shears and its trace are coupled.
                densities = [
                    stiffness(self._rule) * self.law.deviatoric_energy(elastic_strain),
                    stiffness(parts[1][1]) * self.law.volumetric_energy(parts[1][0]),
                ]
            for density, (_, rule, weight) in zip(densities, parts, strict=True):
                terms.append(Term("elastic", present * weight * density, rule))
            if len(parts) > 1:
                terms += self._initial_pressure_terms(arguments, present, stiffness)
        return terms

    def _initial_pressure_terms(
        self, arguments: Arguments, present: Expr, stiffness: Callable[[Rule], Expr]
    ) -> list[Term]:
        """The work of its variation inside a cell, which B-bar misses and gravity balances."""
        assert self._reduced is not None
        stress, (reduced, weight) = self._imposed.stress, self._reduced
        if stress is None or reduced == self._rule:
            return []
        parts = ((self._rule, ufl.tr(arguments.strain)), (reduced, -weight * arguments.dilatation))
        return [
            Term("elastic", present * stiffness(rule) * ufl.tr(stress) / 3 * swelling, rule)
            for rule, swelling in parts
        ]


def _elasticity(materials: Materials, size: int, coefficient: Coefficient) -> Elasticity:
    young, poisson = (materials.values(f"elasticity.{key}") for key in ("young", "poisson"))
    bulk, shear = moduli(young, poisson, size)
    if not materials.has("elasticity.young.0"):
        return Elasticity(coefficient(bulk), coefficient(shear), size)
    isotropic = {"young": young, "poisson": poisson, "shear": shear}
    lists = (materials.listed(f"elasticity.{key}", each) for key, each in isotropic.items())
    return Orthotropy.of(turned(compliance(*lists), materials.axes()), size, coefficient)


def _split_of(materials: Materials) -> Callable[[Material], type[Split]]:
    """Where nothing breaks all splits agree, so the body's first serves if it can."""
    first = next((each.split_law for each in materials.sections("fracture")), Whole)
    can_serve = first.is_isotropic or not any(each.flows for each in materials.used.values())
    return lambda each: each.fracture.split_law if each.fracture else first if can_serve else Whole
