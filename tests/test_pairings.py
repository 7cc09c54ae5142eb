"""Each law and load with each setting: the pair runs and keeps the invariants, or is refused."""

import itertools
import json

import pytest

import dissipfem
from dissipfem.cli.check import check
from dissipfem.config.schema.json_schema import json_schema
from tests.pairings import selection
from tests.pairings.features import FEATURES, SETTINGS
from tests.pairings.invariants import INVARIANTS, QUICK, Trial
from tests.pairings.specimen import Specimen, completed, in_order, is_accepted, keys_named
from tests.support import save, slow

FLAT = [each for each in FEATURES.values() if each.name not in selection.COSTLY]
NO_FEATURES = {"output", "measurements", "stop", "intact"}
NO_FEATURES |= {"initial_temperature", "initial_pore_pressure"}
SAMPLE = [*itertools.islice(selection.random_cases(FLAT, 4, seed=0), 3)]
ONCE_FAILED = [
    completed(["degree: 2", "rigid_bodies", "control: opening"]),
    completed(["criterion: von_mises", "model: AT1", "control: surface"]),
    completed(["plasticity.viscosity", "model: cohesive", "cell: hexahedron"]),
]
COVERING = selection.covering_set()
THOROUGH = {SAMPLE[-1], *selection.with_each_feature(COVERING)}


@pytest.mark.parametrize("case", [*SAMPLE, *map(slow, ONCE_FAILED + COVERING)], ids=selection.label)
def test_a_case_keeps_the_invariants(case):
    trial = Trial(case)
    for name in INVARIANTS if case in THOROUGH else QUICK:
        getattr(trial, name)()


def test_the_covering_set_holds_every_accepted_pair():
    held = {pair for case in COVERING for pair in itertools.combinations(in_order(case), 2)}
    missing = {*selection.accepted(selection.pairs_with_settings())} - held
    assert not missing, "Run python -m scripts.pairings cover"
    assert all(case == completed(case) and is_accepted(case) for case in COVERING)


def test_check_refuses_each_other_pair_and_names_both_keys():
    cases = {completed(pair) for pair in selection.combinations(FEATURES.values(), 2)}
    refused = [case for case in cases if not is_accepted(case)]
    assert len(refused) > len(SETTINGS)
    for case in refused:
        with pytest.raises(dissipfem.InputError) as refusal:
            check(dissipfem.load(save(Specimen.of(case).written())), None, False)
        mistakes = refusal.value.mistakes
        assert any(keys_named(each, case) for each in mistakes), (in_order(case), mistakes)


def test_every_law_and_load_of_the_schema_is_a_feature():
    def keys(data):
        if isinstance(data, dict | list):
            for key, value in data.items() if isinstance(data, dict) else enumerate(data):
                yield from (key, *keys(value))

    used = {key for name in FEATURES for key in keys(Specimen.of(completed([name])).data())}
    schema = json.loads(json_schema())
    sections = [schema, *(schema["$defs"][name] for name in ("Material", "BoundaryCondition"))]
    assert {key for each in sections for key in each["properties"]} - used == NO_FEATURES
