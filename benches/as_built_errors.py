"""Measures the default locator on lines as built, and prints the table of docs/recommended-methods.md.

Each line is in two files: a model is trained on the one on paper, and tested on the other.
Name lines as arguments to run only those. $FAULTWAVE names the program, as for recommended.py.
"""

import sys
import tempfile
from pathlib import Path

from recommended import ROOT, Report, faultwave

OWN = ROOT / "benches" / "as-built"
FLAT = ROOT / "tests" / "methods" / "line"
# Each line's files on paper and as built, and its power frequency.
LINES = {"flat": (FLAT / "on-paper.toml", FLAT / "as-built.toml", 60)} | {
    name: (OWN / f"{name}-paper.toml", OWN / f"{name}-built.toml", 50)
    for name in ("vertical", "sequence", "hybrid")
}
FORMULAS = {1: ["reactance", "takagi", "modified-takagi"], 2: ["negative-sequence"]}


def dataset(scenario: Path, rate: int, folder: Path) -> Path:
    """Simulates a scenario at a sample rate, and leaves that variant beside the dataset."""
    variant = folder / scenario.name
    rates = "".join(f"recorder.{end}.sample_rate_hz = {rate}\n" for end in "SR")
    variant.write_text(f"extends = '{scenario}'\n{rates}")
    faultwave("generate", variant, "-o", variant.with_suffix(".h5"), "--force")
    return variant.with_suffix(".h5")


def cell(paper: Path, built: Path, ends: int) -> str:
    """The model's mean error, its share of the best formula's, and its intervals' coverage."""
    model = paper.with_suffix(".model")
    recorders = ",".join("SR"[:ends])
    faultwave("train", paper, "--task", "location", "--recorder", recorders, "-o", model, "--force")
    report: Report = faultwave("evaluate", model, built)
    line = ("--scenario", paper.with_suffix(".toml"))
    best = min(faultwave("evaluate", it, built, *line)["mean_error_km"] for it in FORMULAS[ends])
    error, coverage = report["mean_error_km"], report["interval_coverage"]
    return f"{error:.3f} km; {error / best:.2f}; {coverage:.0%}"


def main() -> None:
    """Prints a row for each line and rate."""
    for name in sys.argv[1:] or LINES:
        on_paper, as_built, frequency = LINES[name]
        for rate in (32 * frequency, 256 * frequency, 96_000):
            with tempfile.TemporaryDirectory() as folder:
                paper, built = (dataset(it, rate, Path(folder)) for it in (on_paper, as_built))
                cells = " | ".join(cell(paper, built, ends) for ends in (1, 2))
            print(f"| {name} | {rate:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
