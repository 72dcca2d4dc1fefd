"""Imports the IEEE cases that PYPOWER ships, and holds them to PYPOWER and to OpenDSS.

PYPOWER, which is MATPOWER in Python, gives the voltages before the fault and each generator's
power. OpenDSS gets those, the case's transformers and shunts, and the scenario's lines as exact
pi sections, and gives the steady currents in faults.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import h5py
import numpy as np
import opendssdirect as dss
import tomllib
from pypower import api

OMEGA = 2 * np.pi * 60
FAULTS = {"AG": "phases=1 bus1=F.1", "BC": "phases=1 bus1=F.2 bus2=F.3", "ABCG": "phases=3 bus1=F"}
FAULT_OHMS = 2
SHARE = 0.3


def faultwave(*arguments):
    return subprocess.run(["faultwave", *arguments], check=True, stdout=subprocess.PIPE).stdout


def write_matpower(case, path):
    text = f"mpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n"
    for table in ("bus", "gen", "branch"):
        rows = "".join(" ".join(f"{value:.10g}" for value in row) + ";\n" for row in case[table])
        text += f"mpc.{table} = [\n{rows}];\n"
    path.write_text(text)


def shunt(name, bus, positive, zero):
    """Admittances in siemens, as a source without voltage."""
    z1, z0 = 1 / positive, 1 / zero
    return f"new vsource.{name} bus1={bus} pu=0 z1=[{z1.real} {z1.imag}] z0=[{z0.real} {z0.imag}]"


def exact_pi(name, ends, values, length):
    series, halves = [], []
    for k in "10":
        z = values[f"r{k}_ohm_per_km"] + 1j * values[f"x{k}_ohm_per_km"]
        y = 1j * OMEGA * values[f"c{k}_nf_per_km"] * 1e-9
        surge, angle = np.sqrt(z / y), np.sqrt(z * y) * length
        series.append(surge * np.sinh(angle))
        halves.append(np.tanh(angle / 2) / surge)
    z1, z0 = series
    yield (
        f"new reactor.{name} bus1={ends[0]} bus2={ends[1]} "
        f"z1=[{z1.real} {z1.imag}] z0=[{z0.real} {z0.imag}]"
    )
    for side, bus in enumerate(ends):
        yield shunt(f"{name}_{side}", bus, *halves)


def network(solved, scenario, faulted):
    """The commands for OpenDSS. The faulted line begins behind the switch `relay`."""
    kv = {int(row[0]): row[9] for row in solved["bus"]}
    volts = {int(r[0]): r[7] * r[9] * np.exp(1j * np.radians(r[8])) for r in solved["bus"]}
    yield "clear"
    yield "new circuit.case bus1=nowhere"
    for row, (name, source) in zip(solved["gen"], scenario["source"].items(), strict=True):
        bus = int(row[0])
        z = kv[bus] ** 2 / source["short_circuit_mva"] * np.exp(1j * np.arctan(source["x_over_r"]))
        emf = volts[bus] + z * np.conj((row[1] + 1j * row[2]) / volts[bus])
        yield (
            f"new vsource.g{name} bus1={bus} basekv={abs(emf)} angle={np.degrees(np.angle(emf))} "
            f"z1=[{z.real} {z.imag}] z0=[{z.real} {z.imag}]"
        )
    for number, _, p, q, g, b, *_ in solved["bus"]:
        bus = int(number)
        added = scenario.get("reactor", {}).get(f"{bus}-branches", {"q_mvar": 0})["q_mvar"]
        y = (p - 1j * q) / abs(volts[bus]) ** 2 + (g + 1j * (b - added)) / kv[bus] ** 2
        if y:
            yield shunt(f"b{bus}", bus, y, y)
    lines = {(int(line["from"]), int(line["to"])) for line in scenario["line"].values()}
    for number, row in enumerate(solved["branch"]):
        a, b = int(row[0]), int(row[1])
        if (a, b) not in lines:
            tap = row[8] or 1
            yield (
                f"new transformer.t{number} buses=[{a} {b}] kvs=[{kv[a] * tap} {kv[b]}] "
                f"kvas=[1e5 1e5] xhl={100 * row[3]} %rs=[{50 * row[2]} {50 * row[2]}] ppm=0"
            )
            for bus, y in ((a, 1 / (kv[a] * tap) ** 2), (b, 1 / kv[b] ** 2)) if row[4] else ():
                yield shunt(f"t{number}_{bus}", bus, *[50j * row[4] * y] * 2)
    for name, line in scenario["line"].items():
        values, length = scenario["line_type"][name], line["length_km"]
        if name == faulted:
            yield f"new reactor.relay bus1={line['from']} bus2=relay r=1e-4 x=0"
            yield from exact_pi("near", ["relay", "F"], values, SHARE * length)
            yield from exact_pi("far", ["F", line["to"]], values, (1 - SHARE) * length)
        else:
            yield from exact_pi(f"l{name}", [line["from"], line["to"]], values, length)


def steady_currents(recorder, case):
    """RMS, over the last three cycles, beside what is left of the offset."""
    time, samples = recorder["time"][-48:], recorder["waveforms"][case, 3:, -48:]
    basis = [np.cos(OMEGA * time), np.sin(OMEGA * time), time**0, time - time[0]]
    fitted = np.linalg.lstsq(np.transpose(basis), samples.T)[0]
    return np.hypot(fitted[0], fitted[1]) / np.sqrt(2)


def check(name, folder):
    case = getattr(api, name)()
    case["bus"][case["bus"][:, 9] == 0, 9] = 138
    solved, converged = api.runpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    write_matpower(case, folder / "case.m")
    text = faultwave("new", "--from", folder / "case.m").decode()
    scenario, path = tomllib.loads(text), folder / "net.toml"
    path.write_text(text)

    state = json.loads(faultwave("check", path, "--set", "test", "--json"))["steady_state"]
    ours = {
        int(bus["name"]): bus["voltage_kv"] * np.exp(1j * np.radians(bus["angle_deg"]))
        for bus in state["buses"]
    }
    voltage_error = max(
        abs(ours[row[0]] / (row[7] * row[9] * np.exp(1j * np.radians(row[8]))) - 1)
        for row in solved["bus"]
    )

    current_error = 0
    unused = "\n".join(f"recorder.{name} = false" for name in scenario["recorder"])
    for faulted in list(scenario["line"])[:: len(scenario["line"]) // 3]:
        (folder / "faults.toml").write_text(f"""
            extends = "net.toml"
            {unused}
            [recorder.relay]
            bus = "{scenario["line"][faulted]["from"]}"
            line = "{faulted}"
            sample_rate_hz = 960
            after_ms = 400
            [sets.steady]
            fault.line = "{faulted}"
            fault.location_percent = {100 * SHARE}
            fault.resistance_ohm = {FAULT_OHMS}
            fault.type = {list(FAULTS)}
        """)
        output = folder / "faults.h5"
        faultwave("generate", folder / "faults.toml", "--set", "steady", "-o", output, "--force")
        with h5py.File(output) as file:
            for number, kind in enumerate(file["steady/fault.type"].asstr()):
                fault = f"new fault.f {FAULTS[kind]} r={FAULT_OHMS}"
                dss.Text.Commands([*network(solved, scenario, faulted), fault, "solve"])
                dss.Circuit.SetActiveElement("reactor.relay")
                theirs = np.array(dss.CktElement.CurrentsMagAng()[:6:2])
                errors = abs(steady_currents(file["steady/relay"], number) - theirs)
                current_error = max(current_error, errors.max() / theirs.max())
    print(f"{name}: voltages within {voltage_error:.4%}, fault currents within {current_error:.4%}")
    assert voltage_error < 0.002 and current_error < 0.005


if __name__ == "__main__":
    for name in ("case14", "case39", "case118"):
        with tempfile.TemporaryDirectory() as folder:
            check(name, Path(folder))
