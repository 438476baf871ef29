"""`hyperfe2 check`."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def check(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A cell, structure, path, model or gmsh mesh.")
    ],
    kind: Annotated[
        Literal["cell", "structure", "path", "model"] | None,
        typer.Option("--as", help="What the file holds. By default, its suffix and its keywords tell."),
    ] = None,
) -> None:
    """Show what is read from a file, and all that is wrong with it."""
    from hyperfe2.formats.cells import read_cell
    from hyperfe2.formats.kinds import kind_of
    from hyperfe2.formats.paths import read_path
    from hyperfe2.formats.structures import read_structure
    from hyperfe2.report import survey

    match kind or kind_of(file):
        case "cell":
            found = survey.survey_cell(read_cell(file))
        case "structure":
            found = survey.survey_structure(read_structure(file))
        case "path":
            found = survey.survey_path(read_path(file))
        case "model":
            from hyperfe2.formats.model_file import read_model

            found = survey.survey_model(read_model(file))
        case _:
            found = survey.survey_gmsh(file)
    print(found.text())
    found.findings.settle()
    print("No problem found.")
