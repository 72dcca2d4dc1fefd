"""The user's own models beside the built-in methods and the relay formulas."""

import copy
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier

from . import _native
from ._arguments import Path, listed
from ._arrays import label
from ._estimators import VALIDATING, BuiltIn, OnWaveforms
from ._native import Error
from ._progress import warn
from ._scenario import Scenario, ScenarioLike

#: What `validate` tells every estimator that has a parameter of this name.
FORM = "channels", "sample_rate_hz", "frequency_hz"
Records = tuple[np.ndarray, list[str], float, float]


def validate(
    scenarios: ScenarioLike | Sequence[ScenarioLike],
    methods: Mapping[str, Any] | Sequence[Any] | Path | None = None,
    stresses: str | Sequence[str] | None = None,
    *,
    recorders: str | Sequence[str] | None = None,
    cross: bool = True,
    train_set: str | None = None,
    test_set: str | None = None,
    train_cases: int = 1500,
    test_cases: int = 200,
    seed: int = 0,
    report: Path | None = None,
    export: Path | Sequence[Path] | None = None,
    charts: Path | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Trains and tests methods on each scenario, across the scenarios, and under each stress.

    `methods` maps names to built-in methods, methods' files, relay formulas, or models of your own.
    Every formula runs unless you name some. `stresses` are such as `"noise"` and `"noise=30"`: all
    by default, and none for `[]`. `report`, `export` and `charts` are as for `evaluate`.

    Your model is anything with `fit(X, y)` and `predict(X)`, and a copy of it is trained each time.
    `X` is float32 `[case, channel, time]` from `recorders`, or from the first one, in random order
    and with a random time origin. `y` is kilometres, or the fault types if the model is a
    scikit-learn classifier or has `task = "type"`. With `task = "line"` it is the faulted line's
    name, and with `task = "zone"` it is `inside`, `beyond` or `behind` for the first recorder.

    The table has the columns of the rows of `validate --json`. Its `attrs` hold `advice`, which
    says which method to use, and `networks`.
    """
    if min(train_cases, test_cases) < 1:
        raise Error("`train_cases` and `test_cases` must be at least 1")
    several: Any = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
    if not several:
        raise Error("give at least one scenario")
    options = {
        "methods": None
        if methods is None
        else [(name, _entrant(name, it)) for name, it in _named(methods)],
        "stresses": None if stresses is None else listed(stresses),
        "recorders": listed(recorders),
        "cross": cross,
        "train_set": train_set,
        "test_set": test_set,
        "train_cases": train_cases,
        "test_cases": test_cases,
        "seed": seed,
    }
    inputs = [it for it in several if isinstance(it, str | os.PathLike)]
    files = (report, listed(export), charts, overwrite, inputs)
    text, advice = _native.validate([Scenario(it)._native for it in several], options, files)
    results = json.loads(text)
    table = pd.DataFrame(results["rows"])
    table.attrs = {"advice": advice, "networks": results["networks"]}
    return table


def _named(methods: Any) -> list[tuple[str, Any]]:
    if isinstance(methods, Mapping):
        return [(str(name), method) for name, method in methods.items()]

    def name(method: Any) -> str:
        given = method.method if isinstance(method, BuiltIn) else method
        if isinstance(given, str | os.PathLike):
            return os.path.basename(given).removesuffix(".toml")
        return type(method).__name__

    return [(name(it), it) for it in ([methods] if hasattr(methods, "fit") else listed(methods))]


def _entrant(name: str, method: Any) -> Any:
    if isinstance(method, str | os.PathLike):
        return method
    if isinstance(method, BuiltIn):
        return method._method()
    if isinstance(method, type) or not (hasattr(method, "fit") and hasattr(method, "predict")):
        raise Error(f"`{name}`: give a method's name, or an object with `fit` and `predict`")
    own = _Own(name, method)
    return own.task, own.fit


class _Own:
    """A user's model, as the extension module calls it."""

    def __init__(self, name: str, model: Any) -> None:
        self.name, self.model, self.has_worked = name, model, False
        classifies = (
            is_classifier(model)
            if hasattr(model, "__sklearn_tags__")
            else getattr(model, "_estimator_type", None) == "classifier"
        )
        task = getattr(model, "task", None)
        usual = "type" if classifies else "location"
        self.task = task if task in ("type", "line", "zone") else usual

    def fit(self, records: Records, truths: Any) -> Callable[[Records], Any]:
        with self._guarded(records):
            model = (
                clone(self.model)
                if hasattr(self.model, "get_params")
                else copy.deepcopy(self.model)
            )
            _tell(model, VALIDATING.get()[1])
            model.fit(records[0], np.asarray(truths))

        def predict(records: Records) -> Any:
            with self._guarded(records):
                answers = model.predict(records[0])
                # A tensor may be on a GPU, or part of a graph.
                answers = label(answers.detach().cpu() if hasattr(answers, "detach") else answers)
            self.has_worked = True
            return answers

        return predict

    @contextmanager
    def _guarded(self, records: Records) -> Iterator[None]:
        """A model that never worked has a bug to trace. One that did is only unfit for a stress."""
        # So a `Features` learns the true rate even where `_tell` cannot reach it.
        token = VALIDATING.set((records[0].shape[1:], dict(zip(FORM, records[1:], strict=True))))
        try:
            yield
        except Error as error:
            warn(f"`{self.name}` cannot apply: {error}")
            raise
        except Exception as error:
            if not self.has_worked:
                raise
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            warn(f"`{self.name}` cannot apply: {reason}")
            raise Error(reason) from error
        finally:
            VALIDATING.reset(token)


def _tell(model: Any, form: dict[str, Any]) -> None:
    """Sets the records' form wherever the model asks for it, since a stress may change the rate."""
    if not (hasattr(model, "get_params") and hasattr(model, "set_params")):
        for key in "sample_rate_hz", "frequency_hz":
            if hasattr(model, key):
                setattr(model, key, form[key])
        return
    known = model.get_params()
    for key in known:
        owner, _, name = key.rpartition("__")
        # Elsewhere `channels` is likelier to be the width of a layer.
        is_ours = isinstance(known.get(owner, model), OnWaveforms)
        if name in form and (is_ours or name != "channels"):
            model.set_params(**{key: form[name]})
