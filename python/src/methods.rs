//! Methods, their features, and trained models.

use std::path::PathBuf;
use std::sync::Arc;

use faultwave::{Prediction, Unusable};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::cases::Cases;
use crate::work::attend;
use crate::{Error, raise};

#[pyclass(frozen, module = "faultwave._native")]
pub struct Method(pub faultwave::Method);

#[pymethods]
impl Method {
    /// From its own TOML, as a pickle holds it.
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        Self(toml::from_str(text).map_err(|error| Error::new_err(error.to_string()))?)
            .changed(vec![])
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((toml::to_string(&self.0).map_err(|error| Error::new_err(error.to_string()))?,))
    }

    #[staticmethod]
    fn load(name_or_path: PathBuf) -> PyResult<Self> {
        faultwave::Method::load(name_or_path).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn of_features(name_or_path: PathBuf) -> PyResult<Self> {
        faultwave::Method::of_features(name_or_path).map(Self).map_err(raise)
    }

    fn changed(&self, assignments: Vec<String>) -> PyResult<Self> {
        self.0.with(&assignments).map(Self).map_err(raise)
    }

    fn reading(&self, recorders: Vec<String>) -> PyResult<Self> {
        self.0.with_recorders(&recorders).map(Self).map_err(raise)
    }

    fn task(&self) -> String {
        self.0.task.to_string()
    }

    fn needs_types(&self) -> bool {
        self.0.needs_types()
    }

    fn feature_names(&self) -> Vec<String> {
        self.0.feature_names()
    }

    fn settled_for(&self, py: Python<'_>, cases: &Cases) -> PyResult<Self> {
        let (method, cases) = (self.0.clone(), cases.0.clone());
        attend(py, move |monitor, _| method.settled_for(&cases, monitor).map(Self))
    }

    fn features<'py>(&self, py: Python<'py>, cases: &Cases) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let (method, cases) = (self.0.clone(), cases.0.clone());
        Ok(attend(py, move |monitor, _| method.features_of(&cases, monitor))?.into_pyarray(py))
    }

    /// The model, and the notes on its training.
    fn train(&self, py: Python<'_>, cases: &Cases, seed: u64) -> PyResult<(Model, Vec<String>)> {
        let (method, cases) = (self.0.clone(), cases.0.clone());
        let trained =
            attend(py, move |monitor, _| faultwave::train(&method, &cases, seed, monitor))?;
        Ok((Model(Arc::new(trained.model)), trained.notes))
    }
}

/// The location, its interval, the type or line or zone, the trip's time, and a warning or why there
/// is no answer.
type Row = (Option<f64>, Option<f64>, Option<f64>, Option<String>, Option<f64>, Option<String>);

#[pyclass(frozen, module = "faultwave._native")]
pub struct Model(pub Arc<faultwave::Model>);

#[pymethods]
impl Model {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        faultwave::Model::from_bytes(bytes).map(Arc::new).map(Self).map_err(raise)
    }

    fn __getnewargs__(&self) -> PyResult<(Vec<u8>,)> {
        Ok((self.0.to_bytes().map_err(raise)?,))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        faultwave::Model::load(path).map(Arc::new).map(Self).map_err(raise)
    }

    fn method(&self) -> &str {
        &self.0.method
    }

    fn task(&self) -> String {
        self.0.task.to_string()
    }

    fn predict(&self, py: Python<'_>, cases: &Cases) -> PyResult<Vec<Row>> {
        let (model, cases) = (self.0.clone(), cases.0.clone());
        let predictions = attend(py, move |monitor, _| model.predict(&cases, monitor))?;
        Ok(predictions.into_iter().map(row).collect())
    }
}

fn row(prediction: Result<Prediction, Unusable>) -> Row {
    match prediction {
        Ok(Prediction {
            location_km, interval_km, fault_type, line, zone, trip, warning, ..
        }) => {
            let ((low, high), trip) = (interval_km.unzip(), trip.map(|trip| trip.time));
            let class =
                fault_type.map(|it| it.to_string()).or(line).or(zone.map(|it| it.to_string()));
            (location_km, low, high, class, trip, warning.map(|it| it.to_string()))
        }
        Err(reason) => (None, None, None, None, None, Some(format!("no prediction: {reason}"))),
    }
}
