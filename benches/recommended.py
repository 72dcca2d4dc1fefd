"""Measures the recommended methods on exact networks, and prints a table of docs/recommended-methods.md.

Name parts as arguments to run only those: farshad, mollanezhad, moravej, new-line.
Datasets are kept in $FAULTWAVE_DATA, if that is set, and are made only where they are missing.
$FAULTWAVE names the program, which is otherwise the release build.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = ROOT / "benches" / "recommended"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PROGRAM = os.environ.get("FAULTWAVE", str(TARGET / "release" / "faultwave"))

Report = dict[str, Any]
Row = tuple[str, str]


def faultwave(*arguments: str | Path) -> Report:
    """Runs the program, and returns its report."""
    run = subprocess.run([PROGRAM, *arguments, "--json"], check=True, stdout=subprocess.PIPE)
    report: Report = json.loads(run.stdout)
    return report


def sets(*names: str) -> list[str]:
    """The flags that choose these sets."""
    return [word for name in names for word in ("--set", name)]


def dataset(folder: Path, scenario: str, *flags: str, command: str = "generate") -> Path:
    """The records that `generate` or `verify` makes of a scenario."""
    path = folder / f"{scenario}-{command}.h5"
    if not path.exists():
        faultwave(command, SCENARIOS / f"{scenario}.toml", *flags, "-o", path)
    return path


def train(data: Path, task: str, *flags: str) -> Path:
    """Trains a recommended method for the exact network, over the last model of that dataset."""
    if task == "location":
        flags += ("--with", "as_built.enabled=false")
    model = data.with_suffix(".model")
    faultwave("train", data, "--task", task, *flags, "-o", model, "--force")
    return model


def metres(report: Report) -> str:
    """The mean error."""
    return f"{1e3 * report['mean_error_km']:.1f} m"


def percent(report: Report, key: str) -> str:
    """One of the report's shares."""
    return f"{100 * report[key]:.2f}%"


def farshad(folder: Path) -> Iterator[Row]:
    """The paper's test set, and those of its sections IV-I and IV-H."""
    data = dataset(folder, "farshad")
    yield "farshad-2012, test set", metres(faultwave("evaluate", train(data, "location"), data))

    model = train(data, "location", *sets("train", "train-shifted"))
    yield "shifted sources", metres(faultwave("evaluate", model, data, *sets("test-shifted")))

    model = train(data, "location", *sets("train", "train-close"))
    by_label = faultwave("evaluate", model, data, *sets("test-close"))["by_label"]
    places = next(each for each in by_label if each["label"] == "fault.location_km")["groups"]
    yield "close-in faults", "; ".join(f"{at['value']} km: {metres(at)}" for at in places)


def mollanezhad(folder: Path) -> Iterator[Row]:
    """The paper's test set, clean and with noise."""
    data = dataset(folder, "mollanezhad")
    model = train(data, "type")
    for name, flags in [
        ("clean", []),
        ("20 dB below the load", sets("test-20db")),
        ("20 dB below the whole record", ["--snr-db", "20"]),
    ]:
        report = faultwave("evaluate", model, data, *flags)
        yield f"mollanezhad-2013, {name}", percent(report, "accuracy")


def moravej(folder: Path) -> Iterator[Row]:
    """The general test, on the 110 km line."""
    data = dataset(folder, "moravej")
    report = faultwave("evaluate", train(data, "location"), data)
    share = f"{report['mean_error_km'] / 1.1:.3f}% of the line"
    yield "moravej-2021, general test", f"{share}; {percent(report, 'accuracy')} of types"


def new_line(folder: Path) -> Iterator[Row]:
    """A 60 Hz line at 60 kHz, tested on the frequency-domain solver's records."""
    data = dataset(folder, "new-line", *sets("train", "like-train"))
    exact = dataset(folder, "new-line", *sets("test"), "--all", command="verify")
    model = train(data, "location")
    yield "new line, location", metres(faultwave("evaluate", model, exact))
    for name, flags in [("clean", []), ("at 60 dB", ["--snr-db", "60"])]:
        report = faultwave("evaluate", model, data, *sets("like-train"), *flags)
        yield f"new line, 90% intervals, {name}", percent(report, "interval_coverage")
    yield "new line, type", percent(faultwave("evaluate", train(data, "type"), exact), "accuracy")

    model = train(data, "location", "--with", "matching.enabled=false")
    report = faultwave("evaluate", model, exact)
    yield "new line, without matching", f"{metres(report)}; {percent(report, 'accuracy')} of types"


PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "farshad": farshad,
    "mollanezhad": mollanezhad,
    "moravej": moravej,
    "new-line": new_line,
}


def main() -> None:
    """Prints each row as soon as it is measured."""
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(__doc__)
    print("| test | measured |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("FAULTWAVE_DATA", scratch))
        for name in names:
            for test, measured in PARTS[name](folder):
                print(f"| {test} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
