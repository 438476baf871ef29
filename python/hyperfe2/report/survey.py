"""What `hyperfe2 check` says of each kind of input."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hyperfe2.errors import InputError
from hyperfe2.formats.findings import Findings
from hyperfe2.formats.msh.mesh import read_gmsh
from hyperfe2.kernel.elements import strain_table
from hyperfe2.micro.constraints import constrain
from hyperfe2.micro.path_targets import path_targets
from hyperfe2.problem.cell import Cell
from hyperfe2.problem.laws import Law
from hyperfe2.problem.mesh import Mesh
from hyperfe2.problem.path import LoadPath
from hyperfe2.problem.structure import Step, Structure
from hyperfe2.problem.user_code import UserLaw
from hyperfe2.report.user_survey import describe_user_law, tangent_facts

if TYPE_CHECKING:
    from hyperfe2.training.model import Model

_BATCH = 2000  # elements at a time, since their strain operators are large
_LOADS = {
    "PointLoad": "point load",
    "Pressure": "pressure",
    "Traction": "traction",
    "BodyForce": "body force",
}


@dataclass
class Survey:
    facts: list[tuple[str, str]] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    def add(self, name: str, fact: object) -> None:
        self.facts.append((name, str(fact)))

    def text(self) -> str:
        lines = [*self.facts, *(("note", note) for note in self.findings.notes)]
        return "\n".join(f"{name + ':':15} {fact}" for name, fact in lines)


def survey_cell(cell: Cell) -> Survey:
    survey = _begin("cell", cell.source, cell.notes)
    volumes = _add_mesh(survey, cell.mesh, cell.source)
    constraints = None
    with survey.findings.collecting():
        constraints = constrain(cell)
    for name, law in cell.laws.items():
        share = f"{volumes[name] / constraints.volume:.2%} of the cell; " if constraints and volumes else ""
        survey.add("phase", f"{name}: {share}{_describe(law)}")
    if constraints:
        if volumes:
            survey.add("solid fraction", f"{sum(volumes.values()) / constraints.volume:.2%}")
        survey.add("boundary", f"{cell.boundary}, with {constraints.expansion.shape[1]} unknowns")
        if cell.boundary == "periodic":
            survey.add("worst gap", f"{100 * round(constraints.worst_gap, 9):.2g}% of the cell's edge")
        for note in constraints.notes:
            survey.findings.note(note)
    with survey.findings.collecting():
        for fact in tangent_facts(cell) if volumes else ():
            survey.add("tangent", fact)
    return survey


def survey_structure(structure: Structure) -> Survey:
    survey = _begin("structure", structure.source, structure.notes)
    _add_mesh(survey, structure.mesh, structure.source)
    survey.add("strain", "finite" if structure.finite_strain else "small")
    for name, law in structure.laws.items():
        survey.add(
            "material", f"{name}: {'needs a cell in its place' if isinstance(law, str) else _describe(law)}"
        )
        for reason in law.split("\n") if isinstance(law, str) else ():
            survey.findings.note(reason)
    for contact in structure.contacts:
        survey.add("contact", f"{contact.name}: {len(contact.nodes)} nodes, friction {contact.friction:g}")
    for step in structure.steps:
        survey.add("step", _describe_step(step))
    survey.add("history of", ", ".join(structure.node_sets) or "no node set")
    return survey


def survey_path(path: LoadPath) -> Survey:
    survey = _begin("path", path.source, ())
    survey.add("increments", f"{len(path.time)}, up to time {path.time[-1]:g}")
    survey.add("strain", "finite" if path.finite_strain else "small")
    for name, values in sorted(path.columns.items()):
        survey.add(name, f"from {values.min():g} to {values.max():g}, ending at {values[-1]:g}")
    with survey.findings.collecting():
        path_targets(path, "solid")
    return survey


def survey_model(model: "Model") -> Survey:
    survey = Survey([("model", f"{model.settings.method}, of {model.cell.source}")])
    survey.add("modes", model.reduced.unknowns)
    survey.add("points", model.reduced.points)
    survey.add("error", f"{model.error.estimate:.2%}")
    survey.add("strain", "finite" if model.finite_strain else "small")
    _add_mesh(survey, model.cell.mesh, model.cell.source)
    for name, law in model.cell.laws.items():
        survey.add("phase", f"{name}: {_describe(law)}")
    return survey


def survey_gmsh(path: Path) -> Survey:
    survey = _begin("mesh", str(path), ())
    mesh = read_gmsh(path, survey.findings)
    survey.add("nodes", len(mesh.coordinates))
    survey.add("elements", ", ".join(f"{len(part.labels)} {part.shape.name}" for part in mesh.elements))
    survey.add("size", _size(mesh.coordinates[:, : mesh.elements[0].shape.dimension]))
    for name, elements in mesh.groups.items():
        survey.add("region", f"{name}: {len(elements)} elements")
    survey.findings.note("to check the periodicity of this mesh, or to run it, name it in a TOML cell")
    return survey


def _begin(kind: str, source: str, notes: tuple[str, ...]) -> Survey:
    survey = Survey([(kind, source)])
    for note in notes:
        survey.findings.note(note)
    return survey


def _add_mesh(survey: Survey, mesh: Mesh, source: str) -> dict[str, float]:
    """Gives the volume of each material, or nothing if an element is inverted."""
    counts: Counter[str] = Counter()
    volumes: dict[str, float] = {}
    points, sound = 0, True
    for block in mesh.blocks:
        counts[block.type.name] += len(block)
        for start in range(0, len(block), _BATCH):
            rows = slice(start, start + _BATCH)
            batch = replace(block, connectivity=block.connectivity[rows], labels=block.labels[rows])
            try:
                weights = strain_table(mesh, batch, False).weights
            except InputError as error:
                survey.findings.problem(f"{source}: {error}")
                sound = False
                continue
            points += weights.size
            volumes[block.material] = volumes.get(block.material, 0.0) + float(weights.sum())
    kinds = ", ".join(f"{count} {name}" for name, count in counts.items())
    survey.add("elements", f"{kinds} ({mesh.formulation.replace('_', ' ')})" + f", {points} points" * sound)
    survey.add("nodes", len(mesh.nodes))
    thickness = max(block.thickness for block in mesh.blocks)
    survey.add(
        "size", _size(mesh.nodes) + f", thickness {thickness:g}" * mesh.formulation.startswith("plane")
    )
    if oriented := sum(len(block) for block in mesh.blocks if block.orientation is not None):
        survey.add("oriented", f"{oriented} elements")
    return volumes if sound else {}


def _size(nodes: np.ndarray) -> str:
    return " x ".join(f"{extent:g}" for extent in np.ptp(nodes, axis=0))


def _describe(law: Law) -> str:
    if isinstance(law, UserLaw):
        return describe_user_law(law)

    def brief(value: object) -> str:
        if isinstance(value, tuple):
            return (
                f"[{', '.join(map(brief, value))}]"
                if len(value) <= 4
                else f"[{brief(value[0])}, ..., {brief(value[-1])}]"
            )
        return f"{value:g}"

    return f"{law.name} ({', '.join(f'{key} = {brief(value)}' for key, value in law.parameters().items())})"


def _describe_step(step: Step) -> str:
    held = {(node, support.direction) for support in step.supports for node in support.nodes.tolist()}
    # No counts, since one line of a deck may be several loads: one for each block, and one that fades.
    kinds = dict.fromkeys(_LOADS[type(load).__name__] for load in step.loads)
    return (
        f"{step.name}: {'visco' if step.viscous else 'static'} for {step.duration:g}, first increment "
        f"{step.initial_increment:g}; {len(held)} displacements prescribed; "
        + (", ".join(kinds) or "no load")
    )
