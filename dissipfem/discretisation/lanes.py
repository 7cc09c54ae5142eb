"""A kernel of FFCx, rewritten so that each of its numbers is a vector with a lane for each cell.

FFCx writes one operation in a line. Each lane sees those operations, so no result changes.
"""

import re

LANES = 4
HEAD = (
    f"enum {{ LANES = {LANES} }};"
    + """
typedef double Lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t Mask __attribute__((vector_size(8 * LANES)));
#define SPREAD(number) ((number) - (Lanes){0})
#define HOLDS(a, relation, b) (Mask)(SPREAD(a) relation SPREAD(b))
#define CHOSEN(mask, a, b) (Lanes)(((Mask)SPREAD(a) & (mask)) | ((Mask)SPREAD(b) & ~(mask)))
INLINE void kernel(Lanes *restrict A, const Lanes *restrict w, const double *restrict c,
                   const Lanes *restrict coordinate_dofs)
"""
)
# In this order, for each line. Either operand of any operation may be a plain number.
RULES = [
    (r"= fmax\((.*), (.*)\);", r"= HOLDS(\1, >, \2) | HOLDS(\2, !=, \2) ? \1 : \2;"),
    (r"= fmin\((.*), (.*)\);", r"= HOLDS(\1, <, \2) | HOLDS(\2, !=, \2) ? \1 : \2;"),
    (r"= (.*) \? (.*) : (.*);", r"= CHOSEN(\1, \2, \3);"),
    (r"^bool (\w+) = (.*) ([<>]=?|[=!]=) (.*);", r"Mask \1 = HOLDS(\2, \3, \4);"),
    (r"^bool (\w+) = (.*) ([&|])\3 (.*);", r"Mask \1 = \2 \3 \4;"),
    (r"^bool (\w+) = !", r"Mask \1 = ~"),
    (r"^(?:double|int) ", "Lanes "),
    (r"^((?:Lanes )?\w+(?:\[.*\])?) = ([^{].*);", r"\1 = SPREAD(\2);"),
]


def in_lanes(body: str) -> str:
    """The function `kernel`, for the body of one of FFCx's."""
    body = re.sub(r"^ +", "", body, flags=re.MULTILINE)
    body = re.sub(r"= (?!fmax|fmin)(\w+)\((.*)\);", _called_by_lane, body)
    for pattern, replacement in RULES:
        body = re.sub(pattern, replacement, body, flags=re.MULTILINE)
    return HEAD + body


def _called_by_lane(call: re.Match[str]) -> str:
    name, arguments = call[1], call[2].split(", ")
    by_lane = (", ".join(f"SPREAD({each})[{lane}]" for each in arguments) for lane in range(LANES))
    return f"= ((Lanes){{{', '.join(f'{name}({each})' for each in by_lane)}}});"
