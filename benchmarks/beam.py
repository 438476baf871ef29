"""The paper's first table for our beam: every method and scheme against the full staggered run."""

import time

import numpy as np
from _measure import BEAM, ROOT, head, peak_gigabytes, row

import hyperfe2 as fe2

REFERENCE = np.loadtxt(ROOT / "tests/reference/beam_of_composite.csv", delimiter=",", skiprows=1)[:, 1]


def main() -> None:
    beam, cell = fe2.read_structure(BEAM / "structure.inp"), fe2.read_cell(BEAM / "cell.inp")
    results = {"hyper, monolithic": fe2.solve(beam, cell)}
    offline = dict.fromkeys(
        ("hyper, monolithic", "hyper, staggered"), results["hyper, monolithic"].seconds["offline"]
    )
    (model,) = results["hyper, monolithic"].models.values()
    results["hyper, staggered"] = fe2.solve(beam, model, scheme="staggered", check=False)
    for tolerance in (0.03, 0.003):
        results[f"hyper, tolerance {tolerance}"] = fe2.solve(beam, cell, tolerance=tolerance)
    for name, options in (
        ("hyper, the paper's ECM", {"cubature": "paper"}),
        ("hyper, unspecific training", {"training": "unspecific"}),
        ("ROM, monolithic", {"method": "rom"}),
    ):
        start = time.perf_counter()
        model = fe2.train(cell, beam, **options)
        offline[name] = time.perf_counter() - start
        results[name] = fe2.solve(beam, model, check=False)
    for scheme in ("monolithic", "staggered"):
        results[f"full, {scheme}"] = fe2.solve(beam, cell, method="full", scheme=scheme)

    baseline = results["full, staggered"]
    whole, permanent = baseline.seconds["online"], baseline.history["U2:TIP"][-1]
    head(
        "run",
        "modes",
        "points",
        "online",
        "with training",
        "with the check",
        "force",
        "deflection",
        "estimate",
    )
    for name, result in results.items():
        summary, seconds = result.summary(), result.seconds
        times = np.cumsum([seconds["online"], offline.get(name, seconds["offline"]), seconds["check"]])
        shown = times[: 1 + bool(result.models) + bool(result.error)]
        row(
            [
                name,
                *(summary[size] or "" for size in ("modes", "points")),
                *(f"{each:.1f} s, {each / whole:.2%}" for each in shown),
                *[""] * (3 - len(shown)),
                f"{np.abs(result.history['RF2:TIP'][: len(REFERENCE)] / REFERENCE - 1).max():.4%}",
                f"{abs(result.history['U2:TIP'][-1] / permanent - 1):.4%}",
                f"{result.error.estimate:.2%}" if result.error else "",
            ]
        )
    print(f"\nPeak memory: {peak_gigabytes():.1f} GB")


if __name__ == "__main__":
    main()
