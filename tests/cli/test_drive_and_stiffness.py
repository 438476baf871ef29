"""The commands `drive` and `stiffness`, against the answers of other solvers in tests/reference."""

import json
from pathlib import Path

import numpy as np
import pytest

import hyperfe2 as fe2
from support.command import command

ROOT = Path(__file__).resolve().parents[2]
REFERENCE, BEAM_CELL = ROOT / "tests" / "reference", ROOT / "examples" / "beam" / "cell.inp"

SQUARE = """\
*Node
1, 0, 0
2, 1, 0
3, 1, 1
4, 0, 1
*Element, type={element}, elset=ALL
1, 1, 2, 3, 4
*Solid Section, elset=ALL, material={name}
"""
METAL = "*Material, name=METAL\n*Elastic\n1000, 0.25\n*Plastic\n4, 0\n"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def square(folder, element="CPS4", material=METAL, name="METAL"):
    path = folder / f"{name}.inp"
    path.write_text(SQUARE.format(element=element, name=name) + material)
    return path


@pytest.mark.parametrize(
    ("cell", "name", "scheme", "tolerance"),
    [
        (BEAM_CELL, "composite_shear", "staggered", 1e-4),
        (BEAM_CELL, "composite_cycle", "monolithic", 2e-3),
        (REFERENCE / "rubber.inp", "rubber", "staggered", 1e-4),
    ],
    ids=["shear", "cycle", "rubber"],
)
def test_drive_matches_calculix(tmp_path, cell, name, scheme, tolerance):
    output = tmp_path / "out.csv"
    ending = command("drive", cell, REFERENCE / f"{name}.path.csv", "-o", output, "--scheme", scheme)
    assert (ending.status, ending.out) == (0, "")
    result, given, expected = (
        table(output),
        *(table(REFERENCE / f"{name}.{end}.csv") for end in ("path", "stress")),
    )
    for column in given.dtype.names:
        assert result[column] == pytest.approx(given[column], abs=1e-11)
    stresses = expected.dtype.names[1:]
    largest = max(np.abs(expected[column]).max() for column in stresses)
    for column in stresses:
        assert result[column] == pytest.approx(expected[column], abs=tolerance * largest)


def test_the_beam_cell_has_the_reference_stiffness():
    facts = json.loads(command("stiffness", BEAM_CELL, "--json").out)
    expected = [[121.374, 42.1405, 0], [42.1405, 121.374, 0], [0, 0, 30.7806]]
    assert facts["stiffness"] == pytest.approx(np.array(expected), abs=2e-3)


@pytest.mark.parametrize("element", ["CPE4", "CPS4"])
def test_a_cell_of_one_material_gives_its_constants_and_a_card_that_reads_back(tmp_path, element):
    cell = square(tmp_path, element)
    constants = json.loads(command("stiffness", cell, "--json").out)["engineering_constants"]
    expected = {"E1": 1000, "E2": 1000, "nu12": 0.25, "G12": 400}
    assert constants == pytest.approx(
        expected | ({"E3": 1000, "nu13": 0.25, "nu23": 0.25} if element == "CPE4" else {})
    )

    card = command("stiffness", cell).out.partition("Abaqus material:\n")[2]
    copy = square(tmp_path, element, card, "HOMOGENISED")
    assert fe2.stiffness(fe2.read_cell(copy)) == pytest.approx(fe2.stiffness(fe2.read_cell(cell)), abs=1e-4)


@pytest.mark.parametrize(("loads", "reached"), [((1, 3, 5, 0), [0.001, 0.003]), ((5,), [])])
def test_beyond_the_limit_load_the_status_is_3_and_the_rows_so_far_are_kept(tmp_path, loads, reached):
    path, output, plot = (tmp_path / name for name in ("path.csv", "out.csv", "out.png"))
    path.write_text("time,S11\n" + "".join(f"{row + 1},{load}\n" for row, load in enumerate(loads)))
    ending = command("drive", square(tmp_path), path, "-o", output, "--plot", plot, "--threads", 1)
    assert ending.status == 3
    assert f"row {len(reached) + 1} " in ending.err
    assert "limit load" in ending.err
    header, *rows = (line.split(",") for line in output.read_text().splitlines())
    assert [float(row[header.index("E11")]) for row in rows] == pytest.approx(reached)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_bad_requests_end_with_status_2_and_write_nothing(tmp_path):
    cell, path, output = square(tmp_path), tmp_path / "path.csv", tmp_path / "out.csv"
    path.write_text("time,E11\n1,0.001\n")
    for arguments, cause in [
        ((tmp_path / "none.inp", path, "-o", output), "none.inp"),
        ((cell, tmp_path / "none.csv", "-o", output), "none.csv"),
        ((cell, path, "-o", path, "--force"), "is an input"),
        ((cell, path, "-o", output, "--plot", tmp_path / "plot.txt"), ".png"),
    ]:
        ending = command("drive", *arguments)
        assert (ending.status, cause in ending.err) == (2, True), ending.err
    assert set(tmp_path.iterdir()) == {cell, path}

    output.write_text("earlier")
    assert command("drive", cell, path, "-o", output).status == 2
    assert output.read_text() == "earlier"
    assert command("drive", cell, path, "-o", output, "--force").status == 0
    result = fe2.drive(fe2.read_cell(cell), fe2.read_path(path))
    assert table(output)["S11"] == pytest.approx(result["S11"])
    assert result["S11"] == pytest.approx([1])
