"""Which cases are run. `python -m scripts.pairings cover` writes the covering set anew."""

import itertools
import random
from pathlib import Path

from tests.pairings.features import FEATURES, LAWS, LOADS, SETTINGS
from tests.pairings.specimen import are_alternatives, completed, in_order, is_accepted

COVERING = Path(__file__).with_name("covering.txt")
SEPARATOR = " | "
COSTLY = {"cell: hexahedron": 2, "degree: 2": 2, "strain: large": 2}
COSTLY |= {"cell: tetrahedron": 1, "adapt": 1, "remesh": 1}
"""To compile and to run. A case of the covering set stays within `BUDGET`, if its pairs can."""
BUDGET = 3
MOST_LAWS = 7
"""And loads, in such a case. More would hide each other."""


def label(case):
    return SEPARATOR.join(in_order(case))


def case_of(text):
    return frozenset(text.split(SEPARATOR))


def covering_set():
    return [case_of(line) for line in COVERING.read_text().splitlines()]


def with_each_feature(cases):
    """A few of them, which have all their features."""
    left = frozenset().union(*cases)
    while left:
        yield (best := max(cases, key=lambda case: len(case & left) / (2 + _cost(case))))
        left -= best


def combinations(features, size):
    names = [each.name for each in features]
    return [each for each in itertools.combinations(names, size) if not are_alternatives(each)]


def pairs_with_settings():
    """Of a law, a load or a setting, with a setting."""
    settings = {each.name for each in SETTINGS}
    return [pair for pair in combinations(FEATURES.values(), 2) if settings & {*pair}]


def is_well_posed(case):
    """An initial crack that resists only a change of volume is a fluid, and leaks at its mouth."""
    return is_accepted(case) and not {"cracks", "split: deviatoric"} <= case


def accepted(combinations):
    return [each for each in combinations if is_well_posed(completed(each))]


def random_cases(features, size, seed):
    """Without end: `size` features that are accepted together, with what they need."""
    choose, names = random.Random(seed).sample, [each.name for each in features]
    while True:
        if not are_alternatives(chosen := choose(names, size)) and accepted([chosen]):
            yield completed(chosen)


def covering(seed=0, tries=10):
    """Few cases that hold every accepted pair: each is the best of several that grew at random."""
    generator, left = random.Random(seed), {*accepted(pairs_with_settings())}
    while left:
        grown = (_grown(left, generator) for _ in range(tries))
        yield (case := max(grown, key=lambda each: len(_held(each, left))))
        left -= _held(case, left)


def _cost(case):
    return sum(COSTLY.get(name, 0) for name in case)


def _held(case, pairs):
    return pairs & {*itertools.combinations(in_order(case), 2)}


def _grown(left, generator):
    names, others = {*generator.choice(sorted(left))}, {each.name for each in (*LAWS, *LOADS)}
    for features in (SETTINGS, LAWS + LOADS, SETTINGS):
        for feature in generator.sample(features, len(features)):
            if are_alternatives(more := names | {feature.name}):
                continue
            case = completed(more)
            is_open = features is SETTINGS and any(feature.name in pair for pair in left)
            gains = len(_held(case, left)) > len(_held(completed(names), left))
            is_useful = gains or (is_open and len(names) < 5)
            is_small = len(case & others) <= MOST_LAWS and _cost(case) <= BUDGET
            if is_useful and is_small and is_well_posed(case):
                names = more
    return completed(names)
