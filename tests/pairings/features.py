"""The laws, loads and settings, each as a part of a config. The laws come from their families.

The specimen has a size of 1 and a modulus of 100, and is sheared by 0.1 in a time of 1. The
constants make it yield about halfway, and soften a little: it has one solution, and no jump.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dissipfem.config.schema.conditions import KINDS
from dissipfem.config.schema.mesh import DIMENSIONS
from dissipfem.laws.cracks import CrackModel
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.friction import Frictional
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.splits import Split
from tests.pairings.meshes import BAR, DEPTH

MISES, AT1, AT2 = "criterion: von_mises", "model: AT1", "model: AT2"
FAULT, LARGE = "weakens: strength", "strain: large"
TRAVEL, THICKNESS = 0.1, 0.8
BODY_LOADS = {"body_force": np.array([0.2, -0.3, 0.1]), "gravity": np.array([-0.1, 0.2, 0.1])}
"""At the end, per volume."""


@dataclass(frozen=True)
class Feature:
    name: str
    """As a config writes it."""
    part: Callable = lambda s: {}
    """Of the config, for a `Specimen`."""
    group: str = ""
    """A case has at most one feature of a group."""
    needs: tuple[str, ...] = ()
    """Each joins a case that has no other of its group."""
    words: tuple[str, ...] = ()
    """By which a refusal may name it, beside its key."""
    sign: str = ""
    """A column that changes if it acts."""
    idle: Callable | None = None
    """A part with which it is there, but never acts."""

    @property
    def key(self):
        return self.name.split(":")[0]


def material(**sections):
    return {"material": sections}


def plasticity(**keys):
    return material(plasticity=keys)


def fracture(**keys):
    return material(fracture=keys)


def on(where, name, **keys):
    return {"boundary_conditions": [{"where": where, "name": name, **keys}]}


def built_in(family):
    """Other tests add laws of their own."""
    laws = family.members().items()
    return {name: law for name, law in laws if law.__module__.startswith("dissipfem.")}


def constants(s, keys):
    """For the keys that a law declares. A new key needs a value here."""
    values = {
        "yield_stress": 2.5 * s.stress,
        "residual_yield_stress": 1.5 * s.stress,
        "kinematic_hardening": 30 * s.stress,
        "ratios": [1, 1.1, 0.9, 1.2, 0.9, 1.1],
        "cohesion": 1.6 * s.stress,
        "residual_cohesion": s.stress,
        "friction_angle": 15,
        "residual_friction_angle": 14,
        "dilation_angle": 10,
        "compressive_strength": 4 * s.stress,
        "m": 1,
        "residual_m": 0.9,
        "residual_s": 0.5,
        "prefactor": 3e-4 / s.stress**3 / s.time,
        "exponent": 3,
        "threshold": 0.01 * s.stress,
    }
    return {key: values[key] for key in keys}


def criterion(name, law):
    def part(s):
        keys = [*law.keys, *law.residual_keys * (FAULT in s.case)]
        keys += ["dilation_angle"] * ("dilation_angle" in law.defaults)
        keys += ["kinematic_hardening"] * (s.dimension == 1)  # Else one cell takes all the flow.
        return plasticity(criterion=name, **constants(s, keys))

    def idle(s):
        return plasticity(criterion=name, yield_stress=1e3 * s.stress)

    return Feature(
        f"criterion: {name}",
        part,
        "criterion",
        words=("plasticity",),
        sign="p_max",
        idle=idle if name == "frobenius" else None,
    )


def crack_model(name, law):
    def part(s, factor=1):
        # Flow keeps the elastic energy low. These make up for that.
        is_helped = s.case & {FAULT, "degraded: true", "failure_strain", "fatigue"}
        toughness = 0.3
        if s.has("criterion") and not is_helped:
            toughness = 0.1 if s.dimension == 1 else 0.07
        if s.dimension == 1 and "degraded: true" in s.case and name == "AT1":
            toughness = 0.2
        if FAULT in s.case and name == "AT1":  # The slip must reach its threshold.
            toughness = 0.04
        keys = {"model": name, "split": "none", "length": 0.5 * s.length}
        if law.has_strength:
            keys["strength"], toughness = 1.8 * s.stress, 0.4
        keys["toughness"] = factor * toughness * s.stress * s.length
        return fracture(**keys, **constants(s, law.parameters()))

    idle = (lambda s: part(s, 1e4)) if name == "AT1" else None
    return Feature(f"model: {name}", part, "model", words=("fracture",), sign="surface", idle=idle)


def split(name):
    return Feature(f"split: {name}", lambda s: fracture(split=name), "split", (AT2,))


def mechanism(name, law):
    keys = law.alternatives[-1] if law.alternatives else law.parameters()
    section = {"material": material, "fracture": fracture}[law.section]
    idle_values = {"prefactor": 1e-12, "exponent": 1, "threshold": 1e3}
    return Feature(
        name,
        lambda s: section(**{name: constants(s, keys)}),
        needs=(AT2,) * (law.section == "fracture"),
        sign=name,
        idle=lambda s: section(**{name: {key: idle_values[key] for key in keys}}),
    )


def softening_table(s):
    rows = np.array([[0, 1], [0.1, 0.6], [0.6, 0]]) * [s.length, s.stress]
    return fracture(softening={"table": rows.tolist()})


def orthotropy(s):
    moduli = s.stress * np.array([[100, 80, 120], [35, 40, 45]])
    young, shear = moduli.tolist()
    return material(elasticity={"young": young, "shear": shear, "poisson": [0.3, 0.2, 0.25]})


def heat(s):
    conductivity = 0.1 * s.stress * s.length**2 / s.time
    flux, film = 0.02 * s.stress * s.length / s.time, conductivity / s.length
    conditions = [
        {"where": "base", "temperature": s.t},
        {
            "where": "flank",
            "heat_flux": flux,
            "convection": {"coefficient": film, "temperature": 1},
        },
    ]
    section = {"conductivity": conductivity, "capacity": 0.2 * s.stress, "dissipation": 0.9}
    return {
        "material": {"heat": section, "elasticity": {"thermal_expansion": 3e-3}},
        "boundary_conditions": conditions,
    }


def pores(s):
    mobility = 3e-3 * s.length**2 / s.stress / s.time
    section = {"mobility": mobility, "biot_coefficient": 0.8, "biot_modulus": 50 * s.stress}
    conditions = [
        {"where": "base", "pore_pressure": 0},
        {"where": "flank", "fluid_flux": 1e-3 * s.length / s.time},
    ]
    return {"material": {"pores": section}, "boundary_conditions": conditions}


def on_flank(kind):
    def part(s):
        values = {
            "traction": s.vector([0.2, 0.1, 0.1], s.stress, s.t),
            "pressure": f"{0.3 * s.stress}*{s.t}",
            "force": s.vector([-0.1, 0.1, 0.05], s.stress * s.area, s.t),
            "foundation": 10 * s.stress / s.length,
        }
        return on("flank", kind, **{kind: values[kind]})

    idle = (lambda s: on("flank", kind, pressure=0)) if kind == "pressure" else None
    return Feature(kind, part, sign=f"force_{kind}", idle=idle)


def rigid_body(s, gap=0):
    """A ball that dents the flank."""
    if s.dimension == 1:
        centre, travel = (0, BAR + 2 + gap, 0), (0, 0.4, 0)
    else:
        centre, travel = (3 + gap, 0.55, DEPTH / 2), (-0.65, 0, 0)
    ball = {
        "name": "ball",
        "sphere": {"centre": s.point(*centre), "radius": 2 * s.length},
        "displacement": s.vector(travel, TRAVEL * s.length, s.t),
        "friction": 0.2 * (s.dimension > 1),
    }
    return {"rigid_bodies": [ball]}


def region(s):
    """It is stiffer, and stronger if it can yield."""
    own = s.without("regions").data()["material"]
    young, flow = own["elasticity"]["young"], own.get("plasticity", {})
    stiffer = f"1.2*{young}" if isinstance(young, str) else np.multiply(young, 1.2).tolist()
    strengths = {*flow} & {"yield_stress", "cohesion", "compressive_strength"}
    given = {"elasticity": {"young": stiffer}}
    if strengths:
        given["plasticity"] = {key: f"1.1*({flow[key]})" for key in strengths}
    return {"regions": [{"where": "core", "material": given}]}


def control_of_surface(s):
    times, energies = (
        np.linspace(0, s.time, len(s.surfaces)),
        s.stress * s.volume * np.array(s.surfaces),
    )
    return {"control": {"surface": {"table": np.transpose([times, energies]).tolist()}}}


def fine_size(s):
    return {
        "size": s.length * (0.4 if s.dimension == 3 and "adapt" in s.case else 0.2) / s.fineness
    }


LAWS = [
    Feature("young: [E1, E2, E3]", orthotropy, "elasticity", words=("elasticity",)),
    Feature(
        "young: f(x, t)",
        lambda s: material(elasticity={"young": f"{s.young}*(1 + {s.along}/5 - {s.t}/5)"}),
        "elasticity",
    ),
    Feature(
        "viscoelasticity",
        lambda s: material(viscoelasticity={"viscosity": 5 * s.stress * s.time}),
        sign="viscoelastic",
        idle=lambda s: material(viscoelasticity={"viscosity": 1e-9}),
    ),
    *(criterion(name, law) for name, law in built_in(Criterion).items()),
    Feature(
        "yield_stress: f(p)",
        lambda s: plasticity(yield_stress=f"{s.stress}*(3.5 - exp(-20*p))"),
        needs=(MISES,),
    ),
    *(
        Feature(
            name,
            lambda s, name=name: plasticity(**{name: 10 * s.stress}),
            needs=(MISES,),
            sign="hardening",
        )
        for name in ("kinematic_hardening", "isotropic_hardening")
    ),
    Feature(
        "plasticity.viscosity",
        lambda s: plasticity(viscosity=3 * s.stress * s.time),
        needs=(MISES,),
        sign="viscoplastic",
    ),
    Feature(
        "tensile_strength",
        lambda s: plasticity(tensile_strength=2.5 * s.stress),
        needs=("criterion: mohr_coulomb",),
    ),
    *(crack_model(name, law) for name, law in built_in(CrackModel).items()),
    Feature("softening: {table}", softening_table, needs=("model: cohesive",)),
    Feature("degradation", lambda s: fracture(degradation="v^2*(1.2 - 0.2*v)"), needs=(AT2,)),
    *(split(name) for name, law in built_in(Split).items() if not law.is_whole),
    Feature("toughness_ratio", lambda s: fracture(toughness_ratio=1.5), needs=(AT2,)),
    Feature("degraded: true", lambda s: plasticity(degraded=True), needs=(MISES, AT1)),
    Feature("failure_strain", lambda s: fracture(failure_strain=0.03), needs=(MISES, AT1)),
    Feature(FAULT, lambda s: fracture(weakens="strength"), needs=(MISES, AT2)),
    Feature("cracks", lambda s: {"cracks": [{"where": "notch"}]}, needs=(AT2,)),
    *(mechanism(name, law) for name, law in built_in(Mechanism).items()),
    Feature(
        "heat",
        heat,
        sign="stored_heat",
        idle=lambda s: material(heat={"conductivity": 1, "capacity": 1, "dissipation": 1}),
    ),
    Feature("pores", pores, sign="fluid_base"),
]
LOADS = [
    *(on_flank(kind) for kind in (*KINDS[1:], "foundation")),
    Feature(
        "body_force",
        lambda s: {"body_force": s.vector(BODY_LOADS["body_force"], s.stress / s.length, s.t)},
    ),
    Feature(
        "gravity",
        lambda s: (
            material(density=s.stress / s.length)
            | {"gravity": s.vector(BODY_LOADS["gravity"], 1, s.t)}
        ),
    ),
    Feature(
        "initial_stress",
        lambda s: {"initial_stress": s.tensor(np.diag([0, -0.3, 0]), s.stress)},
    ),
    Feature(
        "temperature",
        lambda s: (
            material(elasticity={"thermal_expansion": 3e-3})
            | {"temperature": f"{s.t}*(1 + {s.along})"}
        ),
    ),
    Feature(
        "crack_pressure",
        lambda s: {"crack_pressure": f"{0.2 * s.stress}*{s.t}"},
        needs=(AT2,),
        sign="crack_volume",
    ),
    Feature("pore_pressure", lambda s: {"pore_pressure": f"{0.3 * s.stress}*{s.t}*{s.along}"}),
    Feature(
        "injection",
        lambda s: on("grip", "well", injection=2e-3 * s.volume / s.time),
        needs=("pores",),
        sign="fluid_well",
    ),
    Feature("cycling", lambda s: {"cycling": {"ratio": 0.1}}, needs=("fatigue",)),
]
SETTINGS = [
    Feature("strain: small", group="strain"),
    Feature(LARGE, lambda s: {"strain": "large"}, "strain"),
    *(
        Feature(f"cell: {cell}", group="cell", words=(f"{size}D", cell[:-2]))
        for cell, size in DIMENSIONS.items()
    ),
    Feature("degree: 2", lambda s: {"degree": 2}),
    *(
        Feature(f"plane: {name}", lambda s, name=name: {"plane": name}, "plane")
        for name in ("strain", "stress", "axisymmetric")
    ),
    Feature("thickness", lambda s: {"thickness": THICKNESS}),
    Feature("regions", region, idle=lambda s: {"regions": [{"where": "core", "material": {}}]}),
    Feature("adapt", lambda s: {"mesh": {"adapt": fine_size(s)}}, needs=(AT2,), sign="cells"),
    Feature("remesh", lambda s: {"mesh": {"remesh": fine_size(s)}}, needs=(LARGE,), sign="cells"),
    Feature("rigid_bodies", rigid_body, sign="force_ball", idle=lambda s: rigid_body(s, 1)),
    Feature(
        "control: opening",
        lambda s: {"control": {"opening_gauge": f"{0.55 * TRAVEL * s.length}*{s.t}"}},
        "control",
        sign="load",
    ),
    Feature("control: surface", control_of_surface, "control", (AT2,), sign="load"),
]
FEATURES = {each.name: each for each in (*LAWS, *LOADS, *SETTINGS)}
FRICTIONAL = {f"criterion: {name}" for name in built_in(Frictional)}
WITHOUT_PLANES = {
    f"criterion: {name}" for name, law in built_in(Frictional).items() if not law.has_plane_strength
}
