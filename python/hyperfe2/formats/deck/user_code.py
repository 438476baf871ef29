"""What a deck says of users' own subroutines: *User Material and *User Element."""

from collections.abc import Sequence
from dataclasses import dataclass

from hyperfe2.errors import InputError, UnsupportedError
from hyperfe2.formats.deck.geometry import Group
from hyperfe2.formats.deck.sets import Sets
from hyperfe2.formats.findings import Findings
from hyperfe2.problem.laws import Law


@dataclass(frozen=True)
class UserMaterial:
    """All that a UMAT is told by its deck."""

    name: str
    place: str
    constants: Sequence[float]
    states: int
    symmetric: bool


def user_law(material: UserMaterial) -> Law:
    """The law of a *User Material that is not built in."""
    raise UnsupportedError(
        f"{material.place}: the material {material.name} needs its UMAT subroutine "
        f"({len(material.constants)} constants, {material.states} state variables); supply it, "
        "or use a built-in law"
    )


def user_element_sections(sets: Sets, findings: Findings) -> list[Group]:
    """The groups of user elements. Each type is recorded as a problem, since it needs its subroutine."""
    geometry, groups = sets.geometry, []
    for card in geometry.root.all("User Element"):
        own = [group for group in geometry.groups if group.type_name == card.get("TYPE")]
        if own:
            groups += own
            findings.problem(
                f"{card.place}: the user element {card.get('TYPE')} needs its UEL subroutine "
                f"({sum(len(group.labels) for group in own)} in the mesh, with {card.get('NODES')} nodes and "
                f"{card.get('PROPERTIES') or 0} properties); supply it, or use a built-in element",
                unsupported=True,
            )
    for scope in geometry.scopes.values():
        for card in scope.all("UEL Property"):
            with findings.collecting():
                elements = sets.members("element", card.need("ELSET"), card.place, scope)
                if any(group not in groups for group, _ in geometry.split(elements)):
                    raise InputError(f"{card.place}: the set has other than user elements; take them out")
    return groups
