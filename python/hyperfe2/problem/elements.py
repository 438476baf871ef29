"""The catalogue of element types, with Abaqus's names, node order and face numbers."""

from dataclasses import dataclass
from typing import Literal

Formulation = Literal["plane_strain", "plane_stress", "axisymmetric", "solid"]


@dataclass(frozen=True)
class Shape:
    """The topology of an element.

    `faces[0]` is Abaqus's S1. A face lists its corners and then its mid-side nodes, as positions in the
    element. Edges run with the element on their left; faces run anticlockwise as seen from inside.
    """

    name: str  # as meshio calls it
    dimension: int
    nodes: int
    corners: int
    faces: tuple[tuple[int, ...], ...]

    @property
    def quadratic(self) -> bool:
        return self.nodes > self.corners


def _shape(name: str, dimension: int, nodes: int, corners: int, faces: str) -> Shape:
    positions = tuple(tuple(int(node) - 1 for node in face.split()) for face in faces.split(","))
    return Shape(name, dimension, nodes, corners, positions)


SHAPES = {
    shape.name: shape
    for shape in (
        _shape("triangle", 2, 3, 3, "1 2, 2 3, 3 1"),
        _shape("triangle6", 2, 6, 3, "1 2 4, 2 3 5, 3 1 6"),
        _shape("quad", 2, 4, 4, "1 2, 2 3, 3 4, 4 1"),
        _shape("quad8", 2, 8, 4, "1 2 5, 2 3 6, 3 4 7, 4 1 8"),
        _shape("tetra", 3, 4, 4, "1 2 3, 1 4 2, 2 4 3, 3 4 1"),
        _shape("tetra10", 3, 10, 4, "1 2 3 5 6 7, 1 4 2 8 9 5, 2 4 3 9 10 6, 3 4 1 10 8 7"),
        _shape("wedge", 3, 6, 6, "1 2 3, 4 6 5, 1 4 5 2, 2 5 6 3, 3 6 4 1"),
        _shape("hexahedron", 3, 8, 8, "1 2 3 4, 5 8 7 6, 1 5 6 2, 2 6 7 3, 3 7 8 4, 4 8 5 1"),
        _shape(
            "hexahedron20",
            3,
            20,
            8,
            "1 2 3 4 9 10 11 12, 5 8 7 6 16 15 14 13, 1 5 6 2 17 13 18 9,"
            "2 6 7 3 18 14 19 10, 3 7 8 4 19 15 20 11, 4 8 5 1 20 16 17 12",
        ),
    )
}


@dataclass(frozen=True)
class ElementType:
    """A continuum element."""

    name: str
    shape: Shape
    formulation: Formulation
    reduced: bool

    @property
    def averages_volume(self) -> bool:
        """Whether the volume change is averaged over the element, so that it does not lock."""
        first_order_box = self.shape.name in ("quad", "hexahedron")
        return first_order_box and not self.reduced and self.formulation != "plane_stress"


def _catalogue() -> dict[str, ElementType]:
    families: dict[str, Formulation] = {
        "CPE": "plane_strain",
        "CPS": "plane_stress",
        "CAX": "axisymmetric",
        "C3D": "solid",
    }
    types = {}
    for prefix, formulation in families.items():
        for shape in SHAPES.values():
            if (shape.dimension == 3) == (formulation == "solid"):
                name = f"{prefix}{shape.nodes}"
                types[name] = ElementType(name, shape, formulation, reduced=False)
                if shape.name.startswith(("quad", "hexahedron")):
                    types[name + "R"] = ElementType(name + "R", shape, formulation, reduced=True)
    return types


ELEMENT_TYPES = _catalogue()
