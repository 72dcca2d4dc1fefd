"""Runs Faultwave and its peers one after another, and prints the ratios as a Markdown table.

Needs ngspice on the PATH, and the Python packages of benches/requirements.txt.
Name parts as arguments to run only those: datasets, networks, inverters, commands, peers, scaling,
engine, learners. FAULTWAVE may name another build of the program to measure.
"""

import importlib
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = ROOT / "benches" / "peers"
REFERENCE = PEERS / "reference.toml"
WORK = ROOT / "benches" / "work"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PROGRAM = Path(os.environ.get("FAULTWAVE", TARGET / "release" / "faultwave"))

Row = tuple[str, str]


@dataclass
class Run:
    """What one command cost."""

    cases: int
    cpu_seconds: float
    wall_seconds: float
    megabytes: float

    @property
    def per_case(self) -> float:
        """CPU seconds."""
        return self.cpu_seconds / self.cases


def output_of(*command: str | Path) -> str:
    """Runs a command in the repository, and returns its standard output."""
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout


def jobs_of(*command: str | Path) -> dict[str, dict[str, Any]]:
    """Runs a benchmark that prints a JSON line for each job."""
    jobs = (json.loads(line) for line in output_of(*command).splitlines())
    return {job["job"]: job for job in jobs}


def measure(*arguments: str | Path) -> Run:
    """The whole process is measured: reading, fitting, solving and writing."""
    command = [*map(str, [PROGRAM, *arguments]), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        report = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    return Run(json.loads(report).get("cases", 1), cpu, wall, usage.ru_maxrss / 1000)


def generate(scenario: str | Path, *options: str, threads: int = 1, repeats: int = 3) -> Run:
    """The median of a few runs."""
    with tempfile.TemporaryDirectory() as folder:
        output = ["-o", f"{folder}/out.h5", "--force", "--threads", str(threads)]
        runs = [measure("generate", scenario, *options, *output) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.cpu_seconds)[repeats // 2]


def generate_text(text: str, threads: int = 1, repeats: int = 3) -> Run:
    """The same for a scenario that is in no file."""
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as scenario:
        scenario.write(text)
        scenario.flush()
        return generate(scenario.name, threads=threads, repeats=repeats)


def ngspice_seconds() -> float:
    """The median of ngspice's own "Total analysis time"."""

    def once(raw: Path) -> float:
        text = output_of("ngspice", "-n", "-b", "-r", raw, PEERS / "ngspice-reference.cir")
        return float(re.findall(r"Total analysis time \(seconds\) = ([\d.]+)", text)[0])

    with tempfile.TemporaryDirectory() as folder:
        return statistics.median(once(Path(folder) / "out.raw") for _ in range(5))


def peers() -> Iterator[Row]:
    """The case that all three simulators run."""
    ours, ngspice = generate(REFERENCE, repeats=9), ngspice_seconds()
    pulsim = float(output_of(sys.executable, PEERS / "pulsim_reference.py"))
    yield "reference case", f"{ours.per_case * 1e6:.0f} µs, in {ours.megabytes:.0f} MB"
    yield f"against ngspice ({ngspice * 1e3:.0f} ms)", f"{ngspice / ours.per_case:.0f} times"
    yield f"against Pulsim ({pulsim * 1e3:.0f} ms)", f"{pulsim / ours.per_case:.0f} times"


def datasets() -> Iterator[Row]:
    """Whole datasets, each against ngspice's simpler case as timed just before and after it."""
    work: list[tuple[str, str | Path, list[str], int]] = [
        ("drawn.toml", WORK / "drawn.toml", [], 3),
        ("drawn-60khz.toml", WORK / "drawn-60khz.toml", [], 3),
        ("drawn-lines.toml", WORK / "drawn-lines.toml", [], 3),
        ("hybrid-220kv, set test", "hybrid-220kv", ["--set", "test"], 3),
        ("protection-events, set test", "protection-events", ["--set", "test"], 1),
        ("moravej-2021, set test", "moravej-2021", ["--set", "test"], 1),
        ("farshad-2012", "farshad-2012", [], 1),
        ("reference.toml", REFERENCE, [], 3),
    ]
    after = ngspice_seconds()
    for name, scenario, options, repeats in work:
        before, run, after = after, generate(scenario, *options, repeats=repeats), ngspice_seconds()
        ratio = (before + after) / 2 / run.per_case
        yield name, f"{run.per_case * 1e3:.2f} ms a case, {ratio:.1f} times ngspice"


def inverters() -> Iterator[Row]:
    """The same cases in the time loop, fed by an inverter and by an ordinary source."""
    text = (WORK / "inverter.toml").read_text()
    swap = "inverter.PV.enabled = false\nsource.PV.enabled = true"
    for model in ("frequency-dependent", "bergeron"):
        fed = text.replace("frequency-dependent", model)
        plain = fed.replace("source.PV.enabled = false", swap)
        assert plain != fed
        ours, source = generate_text(fed).per_case, generate_text(plain).per_case
        result = f"{ours * 1e3:.2f} ms a case, {ours / source:.2f} times an ordinary source"
        yield f"inverter.toml, {model} line", result


def networks() -> Iterator[Row]:
    """The IEEE cases that PYPOWER ships, as `new --from` writes them."""
    for name in ("case14", "case39", "case118"):
        case = getattr(importlib.import_module("pypower.api"), name)()
        text = "mpc.version = '2';\nmpc.baseMVA = 100;\n"
        for table in ("bus", "gen", "branch"):
            rows = ";\n".join(" ".join(map(str, row)) for row in case[table].tolist())
            text += f"mpc.{table} = [\n{rows};\n];\n"
        with tempfile.TemporaryDirectory() as folder:
            matpower, scenario = Path(folder, "case.m"), Path(folder, "net.toml")
            matpower.write_text(text)
            output_of(PROGRAM, "new", scenario, "--from", matpower)
            check = measure("check", scenario, "--threads", "1")
            yield f"check {name}", f"{check.cpu_seconds:.1f} CPU s"
            for flow in ("its own load flow", "a drawn load flow"):
                seconds = generate(scenario, "--set", "test").per_case
                ratio = ngspice_seconds() / seconds
                yield f"{name}, {flow}", f"{seconds * 1e3:.2f} ms a case, {ratio:.1f} times ngspice"
                scenario.write_text(scenario.read_text().replace("# load_flow.", "load_flow."))


def commands() -> Iterator[Row]:
    """What users wait for besides `generate`."""
    for arguments in (
        ["check", "hybrid-220kv"],
        ["verify", "benches/work/cable-breakers.toml"],
        ["reproduce", "farshad-2012"],
    ):
        yield " ".join(arguments), f"{measure(*arguments, '--threads', '1').cpu_seconds:.1f} CPU s"


def scaling() -> Iterator[Row]:
    """More threads, and more cases."""
    tenfold = (WORK / "drawn.toml").read_text().replace("draws = 2000", "draws = 20000")
    few = generate(WORK / "drawn.toml")
    many, parallel = (generate_text(tenfold, threads, repeats=1) for threads in (1, 2))
    assert many.cases == 10 * few.cases
    yield "two threads against one", f"{many.wall_seconds / parallel.wall_seconds:.2f} times"
    memory = f"{many.megabytes:.0f} MB against {few.megabytes:.0f} MB"
    yield "ten times the cases", f"{many.cpu_seconds / few.cpu_seconds:.1f} times the CPU; {memory}"


def engine() -> Iterator[Row]:
    """The time loop alone."""
    jobs = jobs_of("cargo", "bench", "--workspace", "--bench", "engine")
    kernel = jobs.pop("kernel")
    peak = f"{kernel['peak_per_second'] / 1e9:.0f} billion multiply-adds a second"
    yield "frequency-dependent kernel", f"{kernel['share_of_peak']:.0%} of the peak of {peak}"
    buses = ", ".join(str(job["buses"]) for job in jobs.values())
    costs = ", ".join(f"{job['step_seconds'] / job['buses'] * 1e9:.0f}" for job in jobs.values())
    yield f"a step of a mesh of {buses} buses", f"{costs} ns a bus"


def learners() -> Iterator[Row]:
    """The same numbers through our learners and scikit-learn's."""
    ours = jobs_of("cargo", "bench", "--workspace", "--bench", "learners")
    for name, theirs in jobs_of(sys.executable, PEERS / "sklearn_reference.py").items():
        seconds, peer = ours[name]["cpu_seconds"], theirs["cpu_seconds"]
        errors = f"error {ours[name]['mean_error']:.3f} against {theirs['mean_error']:.3f}"
        yield f"{name} against scikit-learn ({peer:.2f} s)", f"{peer / seconds:.1f} times; {errors}"


def main() -> None:
    """Runs the parts that are asked for."""
    parts: list[Callable[[], Iterator[Row]]] = [
        datasets,
        networks,
        inverters,
        commands,
        peers,
        scaling,
        engine,
        learners,
    ]
    by_name = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(__doc__)
    if "FAULTWAVE" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--workspace"], cwd=ROOT, check=True)
    print("| work | result |\n| --- | --- |")
    for name in sys.argv[1:] or by_name:
        for work, result in by_name[name]():
            print(f"| {work} | {result} |", flush=True)


if __name__ == "__main__":
    main()
