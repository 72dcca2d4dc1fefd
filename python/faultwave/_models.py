"""Training, storing and scoring the built-in methods."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, assignments, listed
from ._arrays import from_tree, from_waveforms
from ._native import Error
from ._progress import warn
from ._scenario import Scenario

#: A scenario, whose cases are simulated; the path of a dataset; or cases in memory.
Source = Scenario | Path | xr.DataTree

COLUMNS = {
    "location_km": float,
    "interval_low_km": float,
    "interval_high_km": float,
    "type": object,
    "trip_s": float,
    "warning": object,
}


class Model:
    """A trained method, from `train` or from a file. It can be pickled."""

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Reads a file that `save` or the command `train` wrote, in any release."""
        return cls(_native.Model.load(path))

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Writes a file that the commands read too."""
        (contents,) = self._native.__getnewargs__()
        if os.path.exists(path) and not overwrite:
            raise Error(f"{os.fspath(path)}: the file exists; pass overwrite=True to replace it")
        with open(path, "wb") as file:
            file.write(contents)

    @property
    def method(self) -> str:
        """The name of its method."""
        return self._native.method()

    @property
    def task(self) -> str:
        """`location`, `type`, `detection`, `line` or `zone`."""
        return self._native.task()

    def predict(
        self,
        cases: xr.DataTree | ArrayLike,
        *,
        sample_rate_hz: float | None = None,
        frequency_hz: float | None = None,
        channels: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A row for each case of a tree, or of waveforms as `[case, channel, time]`.

        The columns are `location_km`, `interval_low_km`, `interval_high_km`, `type`, `trip_s` from
        the first sample, and `warning`. What the model does not give is missing. A model of the task
        `line` or `zone` has a column of that name in place of `type`. Only a bare array needs the
        other arguments.
        """
        if isinstance(cases, xr.DataTree):
            return self._answers(from_tree(cases)).set_index(cases["case"].to_index())
        return self._answers(from_waveforms(cases, sample_rate_hz, frequency_hz, channels))

    def _answers(self, cases: _native.Cases) -> pd.DataFrame:
        table = pd.DataFrame(self._native.predict(cases), columns=list(COLUMNS)).astype(COLUMNS)
        return table.rename(columns={"type": self.task}) if self.task in ("line", "zone") else table

    def __repr__(self) -> str:
        return f"Model({self.method!r}, for {self.task})"


def train(
    method: Path,
    source: Source,
    set: str = "train",
    *,
    settings: Mapping[str, Any] | None = None,
    recorders: str | Sequence[str] | None = None,
    seed: int = 0,
) -> Model:
    """Trains a built-in method, or that of a TOML file, on a `Scenario`, a dataset or a tree.

    `settings` changes the method's keys, as in `{"learner.neighbours": 3}`. With both ends as
    `recorders`, the recommended locator reads both. `recommended-line` reads all, or those named.
    """
    chosen = _native.Method.load(method).changed(assignments(settings))
    model, notes = chosen.reading(listed(recorders)).train(_cases(source, set), seed)
    warn(*notes)
    return Model(model)


def evaluate(
    model: Model | Path,
    source: Source,
    set: str = "test",
    *,
    recorder: str | None = None,
    report: Path | None = None,
    export: Path | Sequence[Path] | None = None,
    charts: Path | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Scores a model, a model's file or a formula such as `takagi`, as `evaluate --json` does.

    `report` names an HTML page, `export` tables ending in .csv, .md or .tex, and `charts` a folder
    for SVG files. A formula needs the line, so give it a `Scenario` or a dataset.
    """
    inputs = [it for it in (model, source) if isinstance(it, str | os.PathLike)]
    files = (report, listed(export), charts, overwrite, inputs)
    title = f"{model.method if isinstance(model, Model) else os.fspath(model)} on set {set}"
    predictor = model._native if isinstance(model, Model) else model
    return json.loads(_native.evaluate(predictor, _cases(source, set), recorder, title, files))


def _cases(source: Source, set: str) -> _native.Cases:
    if isinstance(source, Scenario):
        return source._set(set)
    return from_tree(source) if isinstance(source, xr.DataTree) else _native.Cases.open(source, set)
