//! The predictions of a user's own model, from a CSV file.

use std::collections::HashMap;
use std::path::Path;

use faultwave_dataset::{Label, RecordError, Table, TableRow};
use faultwave_methods::{Result, bail};
use faultwave_simulator::FaultType;

use super::system::{TestSystem, label_reader};
use super::{Stress, dataset_name};
use crate::{Monitor, Set};
use faultwave_cases::LOCATION_LABEL;
use faultwave_methods::{Given, Prediction, Task, Unusable, invalid};

const PREDICTED: [&str; 6] = [
    "predicted_location_km",
    "predicted_km",
    "predicted_type",
    "predicted_fault_type",
    "predicted_line",
    "predicted_zone",
];
/// In kilometres: what rounding may do to a true location.
const ROUNDING_KM: f64 = 0.01;

/// One file's predictions, by the name of the test's dataset and the case's number in its set.
pub(super) struct PredictionFile {
    pub name: String,
    pub task: Task,
    by_dataset: HashMap<String, Given>,
}

/// Where the file has what.
struct Columns {
    case: usize,
    location: Option<usize>,
    fault_type: Option<usize>,
    /// That of a line or a zone.
    class: Option<(Task, usize)>,
    /// Whether no heading says that it is a prediction.
    is_plain: bool,
    true_location: Option<usize>,
    set: Option<usize>,
    scenario: Option<usize>,
    dataset: Option<usize>,
}

impl PredictionFile {
    pub fn read(
        name: String,
        path: &Path,
        networks: &[TestSystem],
        stresses: &[Stress],
        monitor: &Monitor,
    ) -> Result<Self> {
        let (table, file) = (Table::open(path)?, path.display());
        let help = "head the columns `case` and `predicted_location_km`, `predicted_type` or both; or `predicted_line`, or `predicted_zone`";
        let columns = Columns::find(&table).map_err(|problem| {
            invalid!(
                help = help,
                "{file}: {problem} under the headings {}",
                table.headings().join(", ")
            )
        })?;
        if networks.len() > 1 && columns.scenario.or(columns.dataset).is_none() {
            bail!("{file}: there are several scenarios; name each row's in a column `scenario`");
        }
        let task = if columns.location.is_some() { Task::Location } else { Task::Type };
        let task = columns.class.map_or(task, |(task, _)| task);
        let empty =
            || Given { name: name.clone(), task, recorder: None, by_number: HashMap::new() };
        let (mut by_dataset, mut is_truth) = (HashMap::new(), [columns.is_plain; 2]);
        for row in table.rows() {
            let Some((dataset, case, set)) = columns.subject(row, networks, stresses)? else {
                continue;
            };
            let prediction = columns.prediction(row)?;
            let error_km =
                prediction.location_km.map(|km| km - label_reader(set, LOCATION_LABEL)(case));
            is_truth[0] &= error_km.is_none_or(|km| km.is_nan() || km.abs() <= ROUNDING_KM);
            is_truth[1] &= prediction
                .fault_type
                .is_none_or(|it| set.labels(case)[0] == Label::Text(it.label()));
            let is_filled = match task {
                Task::Location => prediction.location_km.is_some(),
                _ => prediction.fault_type.is_some() || prediction.class().is_some(),
            };
            let answer = is_filled
                .then_some(prediction)
                .ok_or_else(|| Unusable("the file has no prediction".into()));
            if by_dataset
                .entry(dataset)
                .or_insert_with(empty)
                .by_number
                .insert(case, answer)
                .is_some()
            {
                return Err(row.error("this case has a row already; keep one").into());
            }
        }
        if by_dataset.is_empty() {
            bail!("{file}: no row is of the set `{}` that is tested", networks[0].test.set.name());
        }
        let [location, fault_type] =
            [columns.location.filter(|_| is_truth[0]), columns.fault_type.filter(|_| is_truth[1])]
                .map(|column| {
                    column.map(|column| {
                        format!(
                            "{file}: `{}` equals the truth in every row",
                            table.headings()[column]
                        )
                    })
                });
        // A classifier can be perfect, and a locator cannot.
        if let Some(doubt) = fault_type.filter(|_| location.is_none()) {
            monitor.warn(&format!("{doubt}; if it is the truth, rename it `fault.type`"))?;
        }
        location.map_or(Ok(Self { name, task, by_dataset }), |problem| {
            Err(invalid!(help = help, "{problem}"))
        })
    }

    pub fn for_dataset(&self, dataset: &str) -> Result<&Given> {
        let given = self.by_dataset.get(dataset);
        given.ok_or_else(|| invalid!("the file has no rows for the dataset {dataset}"))
    }
}

impl Columns {
    fn find(table: &Table) -> Result<Self, &'static str> {
        let any = |headings: &[&str]| headings.iter().find_map(|heading| table.column(heading));
        let plain_location = any(&["location_km"]);
        // A dataset's own `fault.type` is always the truth.
        let plain_type =
            any(&["type", "fault_type"]).filter(|&at| !table.headings()[at].contains('.'));
        let named = [any(&PREDICTED[..2]), any(&PREDICTED[2..4])];
        let class = [(Task::Line, 4), (Task::Zone, 5)]
            .into_iter()
            .find_map(|(task, at)| Some((task, any(&[PREDICTED[at]])?)));
        let is_plain = named == [None; 2] && class.is_none();
        // A file is scored for one task, so the columns of another are its rivals.
        let named = named.map(|column| column.filter(|_| class.is_none()));
        let [location, fault_type] = if is_plain { [plain_location, plain_type] } else { named };
        let none = "no predictions are found";
        let columns = Self {
            case: any(&["case"])
                .filter(|_| location.or(fault_type).is_some() || class.is_some())
                .ok_or(none)?,
            location,
            fault_type,
            class,
            is_plain,
            true_location: any(&[LOCATION_LABEL]).or(plain_location.filter(|_| !is_plain)),
            set: any(&["set"]),
            scenario: any(&["scenario", "network"]),
            dataset: any(&["dataset"]),
        };
        let Self { case, true_location, set, scenario, dataset, .. } = columns;
        let known = [
            Some(case),
            class.map(|it| it.1),
            location,
            fault_type,
            true_location,
            set,
            scenario,
            dataset,
        ];
        // Another column may be the prediction, unless it is one of the dataset's labels.
        let is_rival = |(column, heading): (usize, &String)| {
            let is_named = table
                .column(heading)
                .is_some_and(|first| PREDICTED.iter().any(|it| table.column(it) == Some(first)));
            let is_unknown = is_plain && !heading.is_empty() && !heading.starts_with("fault.");
            !known.contains(&Some(column)) && (is_named || is_unknown)
        };
        match table.headings().iter().enumerate().any(is_rival) {
            true => Err("it is not clear which column is the prediction"),
            false => Ok(columns),
        }
    }

    /// The dataset, the case and the set that a row is about, unless it is of a set that is not tested.
    fn subject<'n>(
        &self,
        row: TableRow,
        networks: &'n [TestSystem],
        stresses: &[Stress],
    ) -> Result<Option<(String, usize, &'n Set)>, RecordError> {
        let (dataset, network) = self.dataset_of(row, networks, stresses)?;
        let (set, numbers) = (&network.test.set, &network.test.numbers);
        if self.set.is_some_and(|column| row.text(column) != set.name()) {
            return Ok(None);
        }
        let count = if self.dataset.is_some() { numbers.len() } else { set.len() };
        let case = row.number(self.case)?;
        let case = case.filter(|case| case.fract() == 0.0 && (0.0..count as f64).contains(case));
        let case = case.ok_or_else(|| {
            row.error(format!("`case` must be from 0 to {}, as in the dataset", count - 1))
        })? as usize;
        let number = if self.dataset.is_some() { numbers[case] } else { case };

        let stated = self.true_location.map(|column| row.number(column)).transpose()?.flatten();
        let truth = stated.map(|stated| (stated, label_reader(set, LOCATION_LABEL)(number)));
        if let Some((stated, truth)) =
            truth.filter(|(stated, truth)| (stated - truth).abs() > ROUNDING_KM)
        {
            return Err(row.error(format!(
                "`{LOCATION_LABEL}` is {stated}, but this case's fault is at {truth} km; count \
                 cases from 0, name a file of --keep in a column `dataset` if they are its cases, \
                 and put the prediction under `predicted_location_km`"
            )));
        }
        Ok(Some((dataset, number, set)))
    }

    fn dataset_of<'n>(
        &self,
        row: TableRow,
        networks: &'n [TestSystem],
        stresses: &[Stress],
    ) -> Result<(String, &'n TestSystem), RecordError> {
        let Some(column) = self.dataset.or(self.scenario) else {
            return Ok((dataset_name(&networks[0], "test", None), &networks[0]));
        };
        let mut choices = Vec::new();
        for network in networks {
            let stresses = stresses.iter().map(Some).filter(|_| self.dataset.is_some());
            for stress in [None].into_iter().chain(stresses) {
                let dataset = dataset_name(network, "test", stress);
                let called = if self.dataset.is_some() { &dataset } else { &network.summary.name };
                choices.push((called.clone(), dataset, network));
            }
        }
        let text = row.text(column);
        let file = text.rsplit(['/', '\\']).next().unwrap_or(text);
        let stem = file.trim_end_matches(".h5").trim_end_matches(".toml");
        let found = choices.iter().find(|(called, ..)| called == stem);
        found.map(|(_, dataset, network)| (dataset.clone(), *network)).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(called, ..)| called.as_str()).collect();
            row.error(format!("`{text}` is not tested; name one of {}", names.join(", ")))
        })
    }

    fn prediction(&self, row: TableRow) -> Result<Prediction, RecordError> {
        let location_km = self.location.map(|column| row.number(column)).transpose()?.flatten();
        let text = self.fault_type.map(|column| row.text(column));
        let is_given = |text: &&str| !["", "none", "nan"].contains(&text.to_lowercase().as_str());
        let fault_type = text.filter(is_given).map(str::parse::<FaultType>).transpose();
        let fault_type = fault_type.map_err(|error| row.error(error.to_string()))?;
        let class = self.class.map(|(task, at)| (task, row.text(at))).filter(|it| is_given(&it.1));
        let named = class.map(|(task, text)| task.naming(text)).transpose();
        let mut prediction = named.map_err(|error| row.error(error.0))?.unwrap_or_default();
        (prediction.location_km, prediction.fault_type) = (location_km, fault_type);
        Ok(prediction)
    }
}
