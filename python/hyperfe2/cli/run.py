"""`hyperfe2 run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hyperfe2.cli import training_options as shared
from hyperfe2.cli.options import Force, Threads, protect_results
from hyperfe2.cli.status import Status, fail
from hyperfe2.cli.terminal import progress_bars, tell
from hyperfe2.errors import InputError

if TYPE_CHECKING:
    from hyperfe2.analysis.result import Result


def run(
    structure: Annotated[Path, typer.Argument(metavar="STRUCTURE", help="An Abaqus deck with its steps.")],
    cell: shared.Cells,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder of results.")],
    method: Annotated[
        Literal["hyper", "rom", "full"] | None,
        typer.Option("--method", help="By default hyper, or the model's own."),
    ] = None,
    scheme: Annotated[
        Literal["monolithic", "staggered"],
        typer.Option("--scheme", help="Whether the two scales iterate together, or one inside the other."),
    ] = "monolithic",
    tolerance: shared.Tolerance = None,
    modes: shared.Modes = None,
    points: shared.Points = None,
    clusters: shared.Clusters = None,
    training: shared.Training = None,
    cubature: shared.Cubature = None,
    check: Annotated[
        bool,
        typer.Option("--check/--no-check", help="Replay some points on the full cell, and enrich on a miss."),
    ] = True,
    threads: Threads = None,
    resume: shared.Resume = False,
    force: Force = False,
) -> None:
    """Run a structure with a cell at its points: train, solve, and measure the error."""
    from hyperfe2.analysis import interface, result_folder
    from hyperfe2.analysis.journal import FolderJournal
    from hyperfe2.formats.structures import read_structure
    from hyperfe2.kernel.threads import use_threads

    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file; give -o the name of a folder")
    journal = FolderJournal(output / "checkpoint", resume=resume)
    if resume and (output / result_folder.SUMMARY).exists() and not journal.unfinished:
        tell(f"The run in {output} has ended, so there is nothing to resume. Start another with --force.")
        return
    if journal.unfinished and not (resume or force):
        raise InputError(
            f"{output} holds an unfinished run; add --resume to carry on, or --force to start afresh"
        )
    given = [path.resolve() for _, path in shared.split_cells(cell)]  # a model there is only ever enriched
    taken = [path for path in result_folder.existing_results(output) if path.resolve() not in given]
    protect_results(taken, force=force or (resume and journal.unfinished))

    wishes = {
        "method": method,
        "tolerance": tolerance,
        "modes": modes,
        "points": points,
        "clusters": clusters,
        "training": training,
        "cubature": cubature,
    }
    with use_threads(threads), progress_bars() as progress, journal.dropped_if_empty():
        inputs = read_structure(structure), shared.read_cells(cell)
        result = interface.run(*inputs, wishes, scheme, check, journal, progress)
        result.save(output)
    journal.discard()

    tell(_account(result))
    tell(f"Wrote {len(result.displacements)} increments to {output}.")
    if not result.converged:
        fail(Status.NOT_CONVERGED, result.solution.message)
    if result.error and result.missed_tolerance:
        fail(Status.TOLERANCE_MISSED, interface.miss(result.error.estimate, result.tolerance))


def _account(result: "Result") -> str:
    lines = [
        f"{name}: {model.reduced.unknowns} modes, {model.reduced.points} points."
        for name, model in result.models.items()
    ]
    if result.error:
        lines.append(
            f"Stress error against the full cell: {result.error.estimate:.2%} weighted by work, "
            f"{result.error.worst:.2%} at the worst point. This is a sample of {result.error.paths} points, "
            "not a bound."
        )
    elif result.models:
        lines.append("The error of this run was not checked.")
    seconds = ", ".join(f"{part} {value:.1f} s" for part, value in result.seconds.items() if value)
    return "\n".join([*lines, f"Time: {seconds}."])
