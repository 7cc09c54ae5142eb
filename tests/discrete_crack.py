"""The concrete beam with a discrete cohesive crack on its ligament. It uses none of dissipfem.

Half of the beam is elastic, in bilinear rectangles, and is condensed onto the ligament's nodes.
Each of those stays closed up to the strength, and then carries the stress of its opening.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.integrate import quad
from scipy.optimize import nnls
from scipy.sparse.linalg import splu

YOUNG, POISSON, THICKNESS, STRENGTH, TOUGHNESS = 20_000, 0.2, 100, 2.4, 0.113
HALF_SPAN, DEPTH, NOTCH, HALF_WIDTH = 225, 100, 50, 2.5


def hordijk():
    """The curve that Cornelissen, Hordijk and Reinhardt fitted to their tests."""
    share = np.linspace(0, 1, 201)
    stress = (1 + (3 * share) ** 3) * np.exp(-6.93 * share) - 28 * share * np.exp(-6.93)
    stress[-1] = 0
    return np.column_stack([share / np.trapezoid(stress, share), stress])


def wu_stress(v):
    """σ/f at the least v of the band, for `softening: cornelissen`."""
    return v * np.sqrt((1 + v) / (2 + 2 * 1.3868 * (1 - v) * (1 + 0.6567 * (1 - v))))


def wu_fit():
    """The curve of `softening: cornelissen`, by quadrature of the strain over the band."""

    def strain(root, least):
        v = least + root**2
        local = wu_stress(v)
        return 2 * root * np.sqrt((1 - v**2) / (local**2 - wu_stress(least) ** 2)) / local

    leasts = np.linspace(1, 0, 201)[1:-1]
    integrals = [quad(strain, 0, np.sqrt(1 - least), (least,))[0] for least in leasts]
    openings = 4 / np.pi * wu_stress(leasts) * integrals
    last = 2 * openings[-1] - openings[-2]
    return np.column_stack([[0, *openings, last], [1, *wu_stress(leasts), 0]])


SHAPES = {
    "linear": [[0, 1], [2, 0]],
    "cornelissen": wu_fit(),
    "hordijk": hordijk(),
    "petersson": [[0, 1], [0.8, 1 / 3], [3.6, 0]],
    "model_code": [[0, 1], [1, 0.2], [5, 0]],
}
"""Rows of w f/Gc and σ/f. The last is that of the fib Model Code 2010."""


def rows_of(shape, strength=STRENGTH, toughness=TOUGHNESS):
    return (np.array(shape) * [toughness / strength, strength]).tolist()


def _graded(size, fine, end):
    """From 0: cells of this size up to `fine`, which then grow to eight times it."""
    places = list(np.linspace(0, fine, round(fine / size) + 1))
    while places[-1] < end:
        places.append(places[-1] + min(1.15 * (places[-1] - places[-2]), 8 * size))
    places = np.array(places)
    return np.where(
        places > fine, fine + (places - fine) * (end - fine) / (places[-1] - fine), places
    )


def _cell_stiffness(width, height):
    moduli = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]])
    right, up, matrices = np.array([-1, 1, -1, 1]), np.array([-1, -1, 1, 1]), 0
    for x, y in np.column_stack([right, up]) / 3**0.5:
        strain = np.zeros((len(width), 3, 8))
        strain[:, 0, ::2] = strain[:, 2, 1::2] = right * (1 + up * y) / (2 * width[:, None])
        strain[:, 1, 1::2] = strain[:, 2, ::2] = up * (1 + right * x) / (2 * height[:, None])
        matrices += strain.transpose(0, 2, 1) @ moduli @ strain
    return matrices * (YOUNG / (1 - POISSON**2) * THICKNESS * width * height / 4)[:, None, None]


def _half_beam(size):
    """Its nodes, its stiffness, and the volume of each node. x runs from the ligament."""
    xs, ys = _graded(size, HALF_WIDTH, HALF_SPAN), DEPTH - _graded(size, NOTCH, DEPTH)[::-1]
    nodes = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    first = np.arange(len(nodes)).reshape(len(ys), -1)[:-1, :-1].ravel()
    cells = first[:, None] + [0, 1, len(xs), len(xs) + 1]
    cells = cells[(nodes[cells].mean(axis=1) > [HALF_WIDTH, NOTCH]).any(axis=1)]
    width, height = (nodes[cells[:, 3]] - nodes[cells[:, 0]]).T
    unknowns = (2 * cells[:, :, None] + [0, 1]).reshape(-1, 8)
    places = unknowns.repeat(8, axis=1).ravel(), np.tile(unknowns, 8).ravel()
    stiffness = sparse.csc_array((_cell_stiffness(width, height).ravel(), places))
    volumes = np.bincount(cells.ravel(), (width * height * THICKNESS / 4).repeat(4))
    return nodes, stiffness, volumes


@functools.cache
def _condensed(size, punch):
    """The stiffness for the half openings and the travel, their load by a unit weight, and the
    area of each node of the ligament."""
    nodes, stiffness, volumes = _half_beam(size)
    x, y = nodes.round(9).T
    ligament = 2 * np.flatnonzero((x == 0) & (volumes > 0))
    pushed = 2 * np.flatnonzero((y == DEPTH) & (x >= punch[0]) & (x <= punch[1])) + 1
    support = 2 * np.flatnonzero((x == HALF_SPAN) & (y == 0)) + 1
    free = np.setdiff1d(np.flatnonzero(volumes.repeat(2)), [*ligament, *pushed, *support])
    modes = np.zeros((2 * len(nodes), len(ligament) + 1))
    modes[ligament, np.arange(len(ligament))], modes[pushed, -1] = 1, -1
    modes[free] = -splu(stiffness[free][:, free]).solve(stiffness[free] @ modes)
    areas = np.convolve(np.diff(y[ligament // 2]), [0.5, 0.5]) * THICKNESS
    return modes.T @ (stiffness @ modes), -volumes @ modes[1::2], areas


def beam_forces(rows, travels, size=0.5, punch=(0, HALF_WIDTH), weight=0.0):
    """On the punch, which holds the top between these distances from the middle.

    With a `weight` per volume, the travel counts from where that alone leaves the beam.
    """
    stiffness, load, areas = _condensed(size, punch)
    damping = 1e-3 * YOUNG * areas  # The half is free to slide, so it is tied to the last pass.
    factor = np.linalg.cholesky(stiffness[:-1, :-1] + np.diag(damping))
    inverse, halves, forces = np.linalg.inv(factor), np.zeros(len(areas)), []
    for travel in np.add(travels, weight * load[-1] / stiffness[-1, -1]):
        pull = weight * load[:-1] - stiffness[:-1, -1] * travel
        for _ in range(5_000):  # With the stresses held, each pass lowers the energy.
            cohesion = areas * np.interp(2 * halves, *np.transpose(rows)) - damping * halves
            before, halves = halves, nnls(factor.T, inverse @ (pull - cohesion))[0]
            if np.abs(halves - before).max() < 1e-9:
                break
        else:
            raise RuntimeError(f"no equilibrium at {travel}")
        forces.append(2 * (stiffness[-1] @ [*halves, travel] - weight * load[-1]))
    return np.array(forces)
