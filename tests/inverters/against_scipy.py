"""Integrates the equations of docs/inverter-equations.md with SciPy, and holds `generate` to them.

The network is lumped: an inverter, a pi section, the fault, another pi section and a source.
Nothing is shared with the engine. The states here are whole phase quantities, not deviations; the
sequences come from two second-order integrators, not from turning phasors; the steady state is
found by iteration; and SciPy chooses its own steps.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from scipy.integrate import solve_ivp

LIMIT = 0.01
KV, MVA, RATE, SECONDS, CURRENT_LIMIT = 230, 150, 20_000, 0.1, 1.2
OHMS = KV**2 / MVA
VOLTS = 1e3 * KV * np.sqrt(2 / 3)
# The positive and the zero sequence: ohms of the source; ohms and farads of a kilometre of line.
SOURCE = np.array([6 + 60j, 12 + 80j])
SERIES, SHUNT = np.array([0.07 + 0.45j, 0.3 + 1.3j]), np.array([12e-9, 8e-9])
NEAR_KM, FAR_KM = 60, 40

THIRD = np.exp(2j * np.pi / 3)
PHASES = np.array([1, THIRD**2, THIRD])
FILTER, GAIN = 0.005 + 0.15j, 0.7


@dataclass
class Case:
    control: str
    negative_sequence: str
    fault: str
    ohms: float
    degrees: float
    power: complex
    hertz: int = 60
    k_factor: float = 2
    dead_band: float = 0


CASES = [
    Case("grid-following", "injected", "BC", 10, 20, 0.8 + 0.1j),
    Case("grid-following", "suppressed", "AG", 20, 90, 0.8, hertz=50),
    Case("grid-following", "injected", "ABCG", 15, 45, 0.9, k_factor=5),
    Case("grid-following", "injected", "BCG", 150, 0, -0.5 - 0.1j, dead_band=0.1),
    Case("grid-forming", "injected", "BCG", 10, 60, 0.8 + 0.1j),
    Case("grid-forming", "suppressed", "AG", 100, 130, -0.6, hertz=50, k_factor=3),
]


def scenario(case):
    (z1, z0), (s1, s0), (c1, c0) = SERIES, SOURCE, 1e9 * SHUNT
    return f"""
        frequency_hz = {case.hertz}
        [inverter.PV]
        bus = "S"
        voltage_kv = {KV}
        rating_mva = {MVA}
        p_mw = {MVA * case.power.real}
        q_mvar = {MVA * case.power.imag}
        control = "{case.control}"
        current_limit_pu = {CURRENT_LIMIT}
        k_factor = {case.k_factor}
        dead_band_pu = {case.dead_band}
        negative_sequence = "{case.negative_sequence}"
        [source.R]
        bus = "R"
        voltage_kv = {KV}
        r1_ohm = {s1.real}
        x1_ohm = {s1.imag}
        r0_ohm = {s0.real}
        x0_ohm = {s0.imag}
        [line_type.lumped]
        kind = "sequence"
        r1_ohm_per_km = {z1.real}
        x1_ohm_per_km = {z1.imag}
        c1_nf_per_km = {c1}
        r0_ohm_per_km = {z0.real}
        x0_ohm_per_km = {z0.imag}
        c0_nf_per_km = {c0}
        [line.L]
        from = "S"
        to = "R"
        length_km = {NEAR_KM + FAR_KM}
        type = "lumped"
        model = "pi"
        pi_sections = 1
        [fault]
        type = "{case.fault}"
        location_km = {NEAR_KM}
        resistance_ohm = {case.ohms}
        inception_deg = {case.degrees}
        [recorder.S]
        bus = "S"
        line = "L"
        sample_rate_hz = {RATE}
        after_ms = {1e3 * SECONDS}
        anti_alias.order = 0
        [sets.one]
        draws = 1
    """


def simulated(case):
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "case.toml"), Path(folder, "case.h5")
        source.write_text(scenario(case))
        command = ["faultwave", "generate", source, "-o", output, "--threads", "1"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with h5py.File(output) as file:
            waveforms = file["one/S/waveforms"][0]
    return waveforms[:3] / VOLTS, waveforms[3:] * OHMS / VOLTS


def matrix(sequences):
    positive, zero = sequences
    return positive * np.eye(3) + (zero - positive) / 3


def fault_conductance(case):
    struck = np.array([phase in case.fault for phase in "ABC"], dtype=float)
    if case.fault.endswith("G"):
        return np.diag(struck) * OHMS / case.ohms
    return (struck.sum() * np.diag(struck) - np.outer(struck, struck)) * OHMS / case.ohms


def space_vector(phases):
    return 2 / 3 * (phases @ PHASES.conj())


def integrated(case):
    """The inverter's voltages and currents, per unit."""
    omega = 2 * np.pi * case.hertz
    # From the inverter outwards: three buses, each followed by a branch.
    series = [z / OHMS for z in (SERIES * NEAR_KM, SERIES * FAR_KM, SOURCE)]
    shunts = [SHUNT * OHMS * km / 2 for km in (NEAR_KM, NEAR_KM + FAR_KM, FAR_KM)]

    def ladder(voltage):
        current, states = np.conj(case.power / voltage), []
        for z, c in zip(series, shunts):
            current = current - 1j * omega * c[0] * voltage
            states += [voltage, current]
            voltage = voltage - z[0] * current
        return np.array(states), voltage

    v0 = 1.0
    for _ in range(200):
        v0 /= abs(ladder(v0)[1])
    states, source = ladder(v0)
    turn = np.exp(1j * (np.radians(case.degrees - 90) - np.angle(states[2])))
    states, source, i0 = states * turn, source * turn, np.conj(case.power / v0) * turn

    is_forming = case.control == "grid-forming"
    admittance = case.k_factor * np.exp(-1j * np.radians(85))
    force = states[0] + i0 / admittance if is_forming else states[0]
    sign, loop = np.sign(case.power.real), GAIN + FILTER
    settling = omega * min(np.sqrt(0.5), 3 / case.k_factor)
    resistances = np.array([matrix(z.real) for z in series])
    per_henry = np.array([np.linalg.inv(matrix(z.imag / omega)) for z in series])
    per_farad = np.array([np.linalg.inv(matrix(c)) for c in shunts])
    fault = fault_conductance(case)

    def beyond_band(value):
        return value * max(0, 1 - case.dead_band / abs(value)) if value else 0

    def rates(time, y):
        voltages, currents = y[:18].reshape(3, 2, 3).transpose(1, 0, 2)
        current, estimate, quadrature, lagged = y[18:26].view(complex)
        angle, level = y[26:]
        rotor, voltage = np.exp(1j * omega * time), space_vector(voltages[0])

        v1 = (estimate + 1j * quadrature) / 2 / rotor
        v2 = np.conj(estimate - 1j * quadrature) / 2 / rotor
        frame = np.exp(1j * (np.angle(force) + angle))
        if is_forming:
            i1 = admittance * (level * frame - v1)
        else:
            reactive = case.power.imag / v0 + case.k_factor * beyond_band(v0 - abs(v1))
            i1 = (sign * level - 1j * reactive) * frame
        i2 = -admittance * beyond_band(v2) if case.negative_sequence == "injected" else 0
        peak = abs(i1 * PHASES + i2 * PHASES.conj()).max()
        share = min(1, CURRENT_LIMIT / peak)
        i1, i2 = share * i1, share * i2

        wanted = case.power.real * min(1, max(0, 2 - 2 * sign * angle))
        if is_forming:
            power = v1 * np.conj(i1)
            d_angle = 0.05 * omega * (share * wanted - power.real)
            d_level = (abs(force) + 0.05 * (case.power.imag - power.imag) - level) / 0.02
        else:
            d_angle = 100 * min(abs(v1), 1) * (v1 / frame).imag
            room = max((CURRENT_LIMIT - peak) * (0.2 if peak < CURRENT_LIMIT else 1), -level)
            d_level = min(abs(wanted) / max(abs(v1), 0.5) - level, room) / 0.01

        drive = loop * i1 * rotor + np.conj(loop * i2 * rotor) - lagged
        drive /= max(1, abs((drive * PHASES).real).max() / (abs(loop) * CURRENT_LIMIT))
        converter = estimate + lagged + drive - GAIN * current
        own = [
            (converter - voltage - FILTER.real * current) * omega / FILTER.imag,
            2 * settling * (voltage - estimate) - omega * quadrature,
            omega * estimate,
            (voltage - estimate - lagged) / 50e-6,
        ]

        arriving = np.array(
            [(current * PHASES).real, currents[0] - fault @ voltages[1], currents[1]]
        )
        beyond = np.array([voltages[1], voltages[2], (source * rotor * PHASES).real])
        across = voltages - beyond - np.einsum("nij,nj->ni", resistances, currents)
        network = [
            np.einsum("nij,nj->ni", per_farad, arriving - currents),
            np.einsum("nij,nj->ni", per_henry, across),
        ]
        network = np.stack(network, axis=1).ravel()
        return np.concatenate([network, np.array(own).view(float), [d_angle, d_level]])

    start = np.concatenate(
        [
            np.outer(states, PHASES).real.ravel(),
            np.array([i0, states[0], -1j * states[0], 0]).view(float),
            [0, abs(force) if is_forming else abs(case.power.real) / v0],
        ]
    )
    times = np.arange(round(SECONDS * RATE)) / RATE
    solved = solve_ivp(rates, (0, SECONDS), start, "LSODA", times, rtol=1e-7, atol=1e-7)
    assert solved.success, solved.message
    currents = np.outer(PHASES, solved.y[18] + 1j * solved.y[19]).real
    steady = [np.outer(PHASES, x * np.exp(1j * omega * times)).real for x in (states[0], i0)]
    return (solved.y[:3], currents), steady


def worst_rms(values):
    return np.sqrt(np.mean(values**2, axis=1)).max()


def main():
    errors = []
    for case in CASES:
        found = zip(simulated(case), *integrated(case))
        own = [worst_rms(ours - exact) / worst_rms(exact - steady) for ours, exact, steady in found]
        print(f"{case}: {own[0]:.3%} in voltage, {own[1]:.3%} in current")
        errors += own
    if not all(error <= LIMIT for error in errors):
        sys.exit(f"an inverter is more than {LIMIT:.0%} of the fault's RMS change from SciPy")


if __name__ == "__main__":
    main()
