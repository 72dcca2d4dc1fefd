"""Locates the field events in a folder of real records, and prints the table of docs/locate-a-fault.md.

Usage: field_events.py FOLDER [developed | aside]. Each event is run with no flags.
"""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
FAULTWAVE = os.environ.get("FAULTWAVE", "faultwave")
# The references are themselves good to about this many km.
REFERENCE_ERROR = 0.3
OUTSIDE = None

# The folder, the reference in km, the equipment's result, and the scenario if the folder has none.
DEVELOPED = [
    ("525kv-travelling-wave", 84.45, "", "525kv-314km"),
    ("525kv-external", OUTSIDE, "", "525kv-314km"),
    ("230kv-unsynchronised", 156.03, "", "230kv-237km"),
    ("525kv-relay", 61.3, "68.20", "525kv-368km"),
    ("220kv-hybrid/-tw", 16.8, "16.8", "220kv-hybrid"),
    ("220kv-hybrid", 16.8, "16.8", "220kv-hybrid"),
    ("64km-wave-one-end", 39.2, "", None),
    ("60km-wave-clocks-apart", 15.064, "", None),
    ("368km-one-end", 121, "119.41", None),
    ("344km-several-circuits", 60, "57.4", None),
    ("105km-recorders", 67.35, "67.35", None),
    ("65km-recorders", 35.31, "35.31", None),
    ("65km-waves", 35.31, "35.31", None),
    ("10km-vegetation", 6.961, "6.2", None),
    ("265km-playback-zero-crossing", 221.01, "220.05", None),
    ("265km-playback-external", OUTSIDE, "", None),
    ("265km-playback-75-ohm", 43.99, "50.84", None),
]
ASIDE = [
    ("249km-relays", 101, "105", None),
    ("314km-external-one-end", OUTSIDE, "", None),
    ("334km-one-end", 172.69, "172.69", None),
    ("334km-waves", 172.69, "172.69", None),
    ("59km-recorders", 7.19, "7.19", None),
    ("59km-waves", 7.19, "7.19", None),
    ("117km-external-recorders", OUTSIDE, "", None),
    ("117km-external-waves", OUTSIDE, "", None),
]


def command(field, name, scenario):
    folder, _, suffix = name.partition("/")
    line = HERE / "field" / f"{scenario}.toml" if scenario else field / folder / "line.toml"
    files = sorted((field / folder).iterdir())
    records = [
        path
        for path in files
        if path.stem in (f"A{suffix}", f"B{suffix}") and path.suffix.lower() in (".cfg", ".zic")
    ]
    return [FAULTWAVE, "locate", line, *records]


def score(field, events):
    """Prints a row for each event, and returns the figures over all of them."""
    answered = wrong_side = 0
    errors, ratios = [], []
    for name, reference, equipment, scenario in events:
        done = subprocess.run(
            [*command(field, name, scenario), "--json"], capture_output=True, text=True, check=False
        )
        found = json.loads(done.stdout or "{}")
        at, is_outside = found.get("location_km"), found.get("on_line") is False
        answer, error = "outside" if is_outside else "no answer", ""
        if at is not None:
            answer = f"{at:.2f} ± {found['uncertainty_km']:.2f}"
        if at is not None or is_outside:
            answered += 1
            wrong_side += is_outside != (reference is OUTSIDE)
        if at is not None and reference is not OUTSIDE:
            errors.append(100 * abs(at - reference) / found["length_km"])
            ratios.append(max(abs(at - reference) - REFERENCE_ERROR, 0) / found["uncertainty_km"])
            error = f"{errors[-1]:.1f}%"
        cells = [name, reference or "outside", equipment, answer, error, found.get("method") or ""]
        print("|", " | ".join(map(str, cells)), "|")
    return {
        "events": len(events),
        "answered": answered,
        "on the wrong side": wrong_side,
        "located": len(errors),
        "within the uncertainty": sum(ratio <= 1 for ratio in ratios),
        "beyond twice that": sum(ratio > 2 for ratio in ratios),
        "median error in %": round(statistics.median(errors), 2),
    }


def main():
    field = Path(sys.argv[1])
    groups = {"developed": DEVELOPED, "aside": ASIDE}
    events = groups[sys.argv[2]] if sys.argv[2:] else DEVELOPED + ASIDE
    figures = score(field, events)
    print(figures)
    assert figures["answered"] == len(events) and not figures["on the wrong side"]
    assert figures["within the uncertainty"] >= 0.8 * figures["located"]
    # docs/locate-a-fault.md explains the two whose records speak against their references.
    assert figures["beyond twice that"] <= 2


if __name__ == "__main__":
    main()
