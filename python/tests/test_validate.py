"""The user's own models in `validate`."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from conftest import COMMAND, command
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import faultwave as fw


def near(learner=KNeighborsRegressor):
    # With equal weights, a little noise may change no prediction at all.
    return make_pipeline(
        fw.Features("phasor-ann"), StandardScaler(), learner(2, weights="distance")
    )


def figure(table, method, condition="as trained", column="mean_error_percent"):
    rows = table[(table.method == method) & table.condition.str.startswith(condition)]
    return rows[column].iloc[0]


class Stopwatch:
    """Cheats: it reads the distance from the sample at which the wave arrives."""

    def clue(self, X):
        return (np.abs(np.diff(X[:, 0], 2)) > 500).argmax(axis=1)

    def fit(self, X, y):
        self.line = np.polyfit(self.clue(X), y, 1)

    def predict(self, X):
        return np.polyval(self.line, self.clue(X))


class Counter(Stopwatch):
    """Cheats: it reads the distance from a case's position in the grid."""

    def clue(self, X):
        return np.linspace(0, 1, len(X))


def test_a_model_cannot_read_the_distance_from_the_time_axis_or_the_order(line):
    recorder = {"sample_rate_hz": 100_000, "before_ms": 0.5, "after_ms": 1, "jitter_ms": 0}
    faults = {
        "fault.location_km": range(5, 96, 2),
        "draws": 8,
        "fault.inception_deg": {"uniform": [80, 100]},
    }
    leaky = fw.Scenario(
        {
            "extends": line,
            "recorder": {"S": recorder, "R": False},
            "sets": {"train": faults, "test": False},
        }
    )
    tree, cheats = leaky.simulate(), {"stopwatch": Stopwatch(), "counter": Counter()}
    X, y = tree["S/waveforms"].values, tree["fault.location_km"].values
    table = fw.validate(leaky, cheats, stresses=["source-impedance"])
    for name, cheat in cheats.items():
        cheat.fit(X, y)
        assert np.abs(cheat.predict(X) - y).mean() < 2
        # A blind guess is 22 km off.
        assert (table[table.method == name].mean_error_km > 18).all()


def test_own_models_stand_beside_the_commands_rows(line_file, tmp_path):
    methods = {"mine": near(), "types": near(KNeighborsClassifier), "relay": "takagi"}
    methods["built in"] = fw.Locator("harmonic-knn", settings={"features.highest": 5})
    stresses = ["noise", "sample-rate"]
    table = fw.validate(line_file, methods, stresses, report=tmp_path / "r.html")
    assert sorted(set(table.method)) == sorted(methods) and len(table) == 12
    for condition in "as trained", "noise", "sample rate":
        assert figure(table, "mine", condition) < 4
        assert figure(table, "types", condition, "accuracy") == 1
    assert figure(table, "mine") != figure(table, "mine", "noise")
    assert "`relay`" in table.attrs["advice"] and "mine" in (tmp_path / "r.html").read_text("utf-8")

    rows = command("validate", line_file, "--method", "takagi", "--stress", ",".join(stresses))[
        "rows"
    ]
    theirs = pd.DataFrame(rows).query("method == 'takagi'")
    assert set(theirs.columns) == set(table.columns)
    assert list(theirs.mean_error_km) == list(table[table.method == "relay"].mean_error_km)


def test_features_get_the_true_rate_however_they_are_wrapped(line):
    class Wrapped:
        def fit(self, X, y):
            self.inner = near().set_params(features__sample_rate_hz=4000, features__frequency_hz=50)
            self.inner.fit(X, y)

        def predict(self, X):
            return self.inner.predict(X)

    table = fw.validate(line, {"plain": near(), "wrapped": Wrapped()}, "sample-rate")
    assert figure(table, "wrapped", "sample rate") == figure(table, "plain", "sample rate")


def test_a_model_is_tried_on_other_networks_in_its_own_terms(line):
    # In cycles and in per unit it is the same network, so a model does as well there.
    source = {"voltage_kv": 200}
    other = {"extends": line, "frequency_hz": 60, "source": {"S": source, "R": source}}
    other["line_type.transposed"] = {"c1_nf_per_km": 11.5 / 1.2, "c0_nf_per_km": 8.5 / 1.2}
    table = fw.validate([line, fw.Scenario(other, name="other")], {"mine": near()}, [])
    assert figure(table, "mine", "trained on line") < 4
    assert figure(table, "mine", "trained on other") < 4
    assert "takagi" in set(table.method)


def test_a_model_may_read_both_ends_and_decline(line):
    class Ratio(Stopwatch):
        def clue(self, X):
            near, far = np.abs(X[:, 3:6]).max(axis=(1, 2)), np.abs(X[:, 9:12]).max(axis=(1, 2))
            return far / (near + far)

        def predict(self, X):
            return np.where(np.arange(len(X)) == 0, np.nan, super().predict(X))

    table = fw.validate(line, Ratio(), [], recorders=["S", "R"])
    assert figure(table, "Ratio") < 5
    assert figure(table, "Ratio", column="unanswered") == 1


def test_a_bug_is_raised_and_a_misfit_is_a_reason(line):
    class Broken(Counter):
        def predict(self, X):
            raise ZeroDivisionError("mine")

    class Rigid(Counter):
        def fit(self, X, y):
            super().fit(X.reshape(len(X), 6 * 340), y)

    class Short(Counter):
        def predict(self, X):
            return [1.0]

    with pytest.raises(ZeroDivisionError, match="mine"):
        fw.validate(line, {"broken": Broken()}, [])
    with pytest.warns(fw.FaultwaveWarning, match="Rigid"):
        table = fw.validate(line, [Rigid(), Short()], "sample-rate")
    assert "reshape" in figure(table, "Rigid", "sample rate", "reason")
    assert "1 answers for 24" in figure(table, "Short", column="reason")
    for arguments, words in [({"stresses": "nois"}, "noise"), ({"methods": {"x": 3}}, "fit")]:
        with pytest.raises(fw.Error, match=words):
            fw.validate(line, **arguments)


MESH = """
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 2 40 10 0 0 1 1 0 230 1 1.1 0.9;
3 1 90 30 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 99 -99 1.02 500 1 500 0;
2 50 0 99 -99 1.01 300 1 300 0;
];
mpc.branch = [
1 2 0.01 0.09 0.18 0 0 0 0 0 1 -360 360;
2 3 0.008 0.06 0.12 0 0 0 0 0 1 -360 360;
1 3 0.006 0.05 0.1 0 0 0 0 0 1 -360 360;
];
"""


class Commonest:
    def __init__(self, task, answers):
        self.task, self.answers = task, answers

    def fit(self, X, y):
        assert set(y) <= self.answers and len(set(y)) > 1
        self.answer = max(sorted(set(y)), key=list(y).count)

    def predict(self, X):
        return [self.answer] * len(X)


def test_own_models_take_the_tasks_of_a_network(tmp_path):
    (tmp_path / "mesh.m").write_text(MESH)
    subprocess.run([COMMAND, "new", "mesh.toml", "--from", "mesh.m"], cwd=tmp_path, check=True)
    methods = {
        "line": Commonest("line", {"1-2", "2-3", "1-3"}),
        "zone": Commonest("zone", {"inside", "beyond", "behind"}),
        "signature": "signature",
    }
    table = fw.validate(tmp_path / "mesh.toml", methods, [], train_cases=60, test_cases=60)
    accuracy = table.set_index("method")["accuracy"]
    assert 0.1 < accuracy["line"] < 0.6 and 0.1 < accuracy["zone"] < 0.7
    assert accuracy["signature"] > 0.95
