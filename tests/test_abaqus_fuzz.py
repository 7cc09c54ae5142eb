"""Every legal spelling of an Abaqus file gives one mesh, and a damaged file an InputError."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dissipfem import InputError
from dissipfem.mesh.files import read_mesh

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# In a keyword line, what follows a | may be left out.
DECK = """*Head|ing
A plate
*Part, na|me=Plate
*Sys|tem
1.0, 0.0, 0.0, 2.0, 0.0, 0.0
*Node, ns|et=Corners, sy|stem=R
1, -1.0, 0.0
3, 1.0, 0.0
21, -1.0, 1.5
23, 1.0, 1.5
*Nge|n, ns|et=Low
1, 3, 1
*Nge|n, ns|et=High
21, 23, 1
*Nfi|ll
Low, High, 2, 10
*User el|ement, ty|pe=U1, no|des=4, co|ordinates=2, uns|ymm
1, 2
*Elem|ent, ty|pe=U1, el|set=Law
1, 1, 2, 12, 11
*Elge|n, el|set=Law
1, 2, 1, 1, 2, 10, 2
*Elco|py, ol|d set=Law, ne|w set=Phase, el|ement shift=20, sh|ift nodes=0
*Elem|ent, ty|pe=CPE4, el|set=Picture
11, 1, 2, 12, 11
12, 2, 3, 13, 12
*Elem|ent, ty|pe=SPRING1
31, 1
*Else|t, el|set=Far, ge|nerate
2, 4, 2
*Nse|t, ns|et=Inner, el|set=Picture
*Surface, ty|pe=EL|EMENT, na|me="Far, side"
Far, S2
*Surface, na|me=Skin
Law
*Surface, na|me=Rest, co|mbine=DIFF|ERENCE
Skin, "Far, side"
*End Pa|rt
*Assem|bly, na|me=Whole
*Insta|nce, na|me=A, pa|rt=Plate
5.0, 0.0, 0.0
5.0, 0.0, 0.0, 5.0, 0.0, 1.0, 90.0
*End Ins|tance
*Nse|t, ns|et=Grip, ins|tance=A, ge|nerate
3, 23, 10
*Nse|t, ns|et=Both
A.Low, Grip, A.22
*End As|sembly
*Equa|tion
2
"""
PLAIN = DECK.replace("|", "")
CELLS = [
    [[5, 0], [5, 1], [4.25, 1], [4.25, 0]],
    [[5, 1], [5, 2], [4.25, 2], [4.25, 1]],
    [[4.25, 0], [4.25, 1], [3.5, 1], [3.5, 0]],
    [[4.25, 1], [4.25, 2], [3.5, 2], [3.5, 1]],
]
SOLID = """*Node
1, 0, 0, 0
2, 2, 0, 0
3, 0, 2, 0
4, 0, 0, 2
5, 1, -0.1, 0
6, 1, 1, 0
7, 0, 1, 0
8, 0, 0, 1
9, 1, 0, 1
10, 0, 1, 1
*Element, type=C3D10, elset=All
1, 1, 2, 3, 4, 5, 6, 7,
8, 9, 10
*Element, type=S3, elset=Skin
2, 1, 2, 3
*Shell Section, elset=Skin
*Nset, nset=Edge
1, 5, 2
*Surface, name=Face
All, S2
Skin, SPOS
"""
SCRAPS = [
    *(bytes([each]) for each in b'\0\xff\n\r\t,*="<.-0 '),
    *(b"9" * count for count in (3, 9, 10, 19, 5000)),
    *b"nan inf 1e308 1e29 1e-320 ** U1 C3D6 T2D3 B21 MASS INTERIOR ,input=mesh.inp".split(),
    "²٣ß".encode(),
    *(PLAIN + SOLID).encode().splitlines(keepends=True),
]


def read(content, degree=1):
    Path("mesh.inp").write_bytes(content)
    return read_mesh(Path("mesh.inp"), {}, degree)


def essence(mesh):
    groups = {(each.name.upper(), each.dimension): each.members.tolist() for each in mesh.groups}
    return mesh.points[mesh.cells].round(12).tolist(), groups, mesh.notes


def keyword_line(line, random):
    def abbreviated(match):
        return match[1][: random.randint(0, len(match[1]))]

    words = re.findall(r'(?:"[^"]*"|[^,])+', re.sub(r"\|([\w ]+)", abbreviated, line))
    keyword, parameters = words[0].replace(" ", random.choice(["", " ", "  "])), words[1:]
    random.shuffle(parameters)
    commas = [",", " , ", ",\n", ", \n** note\n"]
    parameters = [random.choice(commas) + each for each in parameters]
    return keyword + "".join(parameters).replace("=", random.choice(["=", " = "]))


def data_line(line, random, may_continue):
    def number(match):
        value = float(match[0])
        forms = [f"{value:+.3e}", f"{value * 10}D-1", f"{value:g}", f"{value:.2f}".lstrip("0")]
        return random.choice(forms)

    commas = [",", " ,\t", ",\n" if may_continue else ", "]
    line = re.sub(r"-?\d+\.\d+", number, line)
    line = line if '"' in line else re.sub(", ", lambda _: random.choice(commas), line)
    return line + random.choice(["", ",", " "])


@st.composite
def spellings(draw):
    random, cards = draw(st.randoms(use_true_random=False)), []
    for index, card in enumerate(DECK.split("*")[1:]):
        first, *data = card.splitlines()
        may_continue = bool(re.match(r"Elem.*(U1|CPE4)|Nse.*Both", first))
        lines = [keyword_line(f"*{first}", random)]
        lines += [data_line(line, random, may_continue) for line in data]
        lines = [random.choice(["", "  ", "**\n", "** *Node\n"]) + line for line in lines]
        lines = [random.choice([str, str.upper, str.lower])(line) + "\n" for line in lines]
        cut = random.choice([None, None, None, 0, 1])
        if cut is not None:
            Path(f"{index}.txt").write_text("".join(lines[cut:]))
            is_input = cut and first.startswith(("Node", "Elem")) and random.choice([False, True])
            reference = f"{lines.pop(0).rstrip()}, inp" if is_input else "*Incl, input"
            lines = [*lines[: 0 if is_input else cut], f"{reference}={index}.txt\n"]
        cards += lines
    text = "".join(cards).replace("\n", random.choice(["\n", "\r\n"]))
    return text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))


@st.composite
def damaged(draw):
    content = draw(st.sampled_from([PLAIN, SOLID])).encode()
    for _ in range(draw(st.integers(1, 4))):
        pattern = draw(st.sampled_from([rb"(?s).", rb"[\w.]+", rb"\d+", rb".*\n", rb"(?m)^"]))
        places = [match.span() for match in re.finditer(pattern, content)] or [(0, 0)]
        start, end = draw(st.sampled_from(places))
        scrap = (
            st.sampled_from(SCRAPS) | st.binary(max_size=3) | st.integers(0, 24).map(b"%d".__mod__)
        )
        content = content[:start] + draw(scrap) + content[end:]
    return content[: draw(st.none() | st.none() | st.integers(0, len(content)))]


@pytest.mark.slow
@given(spellings())
def test_every_spelling_gives_the_same_mesh(content):
    mesh, copy = read(content)
    assert essence(mesh)[0] == CELLS
    assert essence(mesh) == essence(read(PLAIN.encode())[0])
    assert essence(mesh) == essence(read(copy["mesh.inp"])[0])


@given(damaged(), st.sampled_from([1, 2]))
def test_damaged_bytes_give_a_mesh_or_an_input_error(content, degree):
    with suppress(InputError):
        mesh, _ = read(content, degree)
        assert 0 <= mesh.cells.min() <= mesh.cells.max() < len(mesh.points)
