"""The result files of an analysis: the history, the fields for ParaView, and the paths of the points."""

import os
from dataclasses import fields
from pathlib import Path

import numpy as np

from hyperfe2.errors import InputError
from hyperfe2.formats.atomic import atomic, write_text
from hyperfe2.macro.solution import PointPaths, Solution
from hyperfe2.problem.structure import Structure

PATHS_FORMAT, PATHS_VERSION = "hyperfe2 paths", 1

#: ParaView names the six components of a symmetric tensor XX, YY, ZZ, XY, YZ, XZ.
_PARAVIEW_ORDER = [0, 1, 2, 3, 5, 4]


def write_history(path: str | os.PathLike[str], solution: Solution) -> None:
    """One row an increment, with every digit."""
    import csv

    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(solution.history)
        for row in zip(*solution.history.values(), strict=True):
            writer.writerow(repr(float(value) + 0.0).removesuffix(".0") for value in row)


def write_fields(folder: str | os.PathLike[str], structure: Structure, solution: Solution) -> Path:
    """Write fields.pvd, which ParaView opens, and in fields/ the initial state and each increment."""
    import meshio

    mesh = structure.mesh
    to_space = ((0, 0), (0, 3 - mesh.dimension))
    cells = [(block.type.shape.name, block.connectivity.astype(np.int32)) for block in mesh.blocks]
    starts = np.cumsum([len(block) for block in mesh.blocks])[:-1]
    materials = list(dict.fromkeys(block.material for block in mesh.blocks))
    labels = {
        "element": [block.labels for block in mesh.blocks],
        "material": [np.full(len(b), materials.index(b.material) + 1, np.int32) for b in mesh.blocks],
    }
    frames = []
    for frame, time in enumerate([0.0, *solution.history["time"].tolist()]):
        displacement, stress, mises = (
            (table[frame - 1] if frame else np.zeros(table.shape[1:])).astype(np.float32)
            for table in (solution.displacements, solution.stresses, solution.mises)
        )
        stress = np.pad(stress, ((0, 0), (0, 6 - 2 * mesh.dimension)))[:, _PARAVIEW_ORDER]
        grid = meshio.Mesh(
            np.pad(mesh.nodes, to_space),
            cells,
            point_data={"U": np.pad(displacement, to_space), "node": mesh.node_labels},
            cell_data={"S": np.split(stress, starts), "Mises": np.split(mises, starts), **labels},
        )
        name = f"fields/{frame:04d}.vtu"
        with atomic(Path(folder, name)) as scratch:
            meshio.vtu.write(scratch, grid, compression=None)
        frames.append(f'    <DataSet timestep="{time!r}" file="{name}"/>')
    index = Path(folder, "fields.pvd")
    head = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "  <Collection>"]
    write_text(index, "\n".join([*head, *frames, "  </Collection>", "</VTKFile>", ""]))
    return index


def write_paths(path: str | os.PathLike[str], solution: Solution) -> None:
    """One HDF5 group for each material, with one dataset for each field of `PointPaths`."""
    import h5py

    with atomic(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=PATHS_FORMAT, version=PATHS_VERSION, materials=len(solution.paths))
        for index, (material, paths) in enumerate(solution.paths.items()):
            # A material's name may hold a slash, so it cannot name the group.
            group = file.create_group(str(index))
            group.attrs["material"] = material
            for field in fields(PointPaths):
                values = getattr(paths, field.name)
                group[field.name] = np.char.encode(values, "utf-8") if field.name == "elements" else values


def read_paths(path: str | os.PathLike[str]) -> dict[str, PointPaths]:
    """The paths by material, as in `Solution.paths`."""
    import h5py

    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file; give the folder that `hyperfe2 run` wrote")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != PATHS_FORMAT:
                raise InputError(f"{path} does not hold the paths of a run; give a file that a run wrote")
            if file.attrs["version"] > PATHS_VERSION:
                raise InputError(
                    f"{path} has format version {file.attrs['version']}; update hyperfe2 to read it"
                )
            found = {}
            for group in (file[str(index)] for index in range(file.attrs["materials"])):
                arrays = {field.name: group[field.name][...] for field in fields(PointPaths)}
                arrays["elements"] = np.char.decode(arrays["elements"], "utf-8")
                found[str(group.attrs["material"])] = PointPaths(**arrays)
            return found
    except (OSError, KeyError, RuntimeError, TypeError, UnicodeError) as error:
        raise InputError(f"{path} is damaged or is not an HDF5 file; run the analysis again") from error
