"""Random places for circles or spheres in a periodic unit box."""

import numpy as np
from scipy.spatial import KDTree

from hyperfe2.basics import Floats, Ints
from hyperfe2.errors import InputError

_SPACING = 1.1  # the least distance between centres, over the sum of the radii: room for matrix elements
_STARTS, _ROUNDS = 8, 600
_WINDOWS = 200


def ball_volume(radii: Floats, dimension: int) -> Floats:
    return np.pi * radii**2 if dimension == 2 else 4 / 3 * np.pi * radii**3


def neighbours(centres: Floats, radii: Floats, spacing: float) -> tuple[Ints, Floats, Floats]:
    """The pairs (n, 2) that are nearer than `spacing` times their radii, their spans, and by how much."""
    tree = KDTree(centres % 1 % 1, boxsize=1)  # the first remainder can round up to 1
    pairs = tree.query_pairs(2 * spacing * radii.max(), output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T)]
    spans = centres[pairs[:, 1]] - centres[pairs[:, 0]]
    spans -= np.rint(spans)
    overlaps = spacing * radii[pairs].sum(axis=1) - np.linalg.norm(spans, axis=1)
    return pairs[overlaps > 0], spans[overlaps > 0], overlaps[overlaps > 0]


def pack(radii: Floats, dimension: int, seed: int) -> Floats:
    """Centres, thrown in at random and then pushed apart. That packs denser than adding them one by one."""
    random = np.random.default_rng(seed)
    for turn in range(_STARTS * _ROUNDS if 2 * _SPACING * radii.max() < 1 else 0):
        if turn % _ROUNDS == 0:  # a few large balls can jam
            centres = random.random((len(radii), dimension))
        pairs, spans, overlaps = neighbours(centres, radii, _SPACING)
        if not len(pairs):
            shifts = random.random((_WINDOWS, dimension))
            return max(
                ((centres + shift) % 1 for shift in shifts), key=lambda moved: _clearance(moved, radii)
            )
        pushes = spans * ((0.6 * overlaps + 0.005 * radii.min()) / np.linalg.norm(spans, axis=1))[:, None]
        np.add.at(centres, pairs[:, 1], pushes)
        np.subtract.at(centres, pairs[:, 0], pushes)
    raise InputError(
        f"found no room for a volume fraction of {ball_volume(radii, dimension).sum():.3g} with a count of "
        f"{len(radii)}; lower the fraction, or try another count or seed"
    )


def _clearance(centres: Floats, radii: Floats) -> float:
    """How far the balls are from grazing a side, an edge or a corner of the box, which leaves slivers."""
    squares = np.minimum(centres, 1 - centres) ** 2
    features: Ints = np.array(list(np.ndindex((2,) * centres.shape[1]))[1:])
    grazing = abs(np.sqrt(squares @ features.T) / radii[:, None] - 1).min()
    # A circle's or sphere's seam lies in the plane through its centre across y.
    return min(grazing, (np.sqrt(squares[:, 1]) / radii).min())
