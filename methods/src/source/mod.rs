//! Cases from a file, from a simulation on demand, or from arrays in memory.

mod census;
mod events;
mod file;
mod labels;
mod memory;
mod places;
mod simulated;
mod stream;

use std::collections::HashMap;
use std::fmt::{self, Display};
use std::sync::Arc;

use faultwave_cases::Route;
use faultwave_dataset::{Header, Labels, RecorderLayout, SetLayout};
use faultwave_features::Sampling;
use faultwave_simulator::Recorder;

pub use self::census::Census;
use self::census::SharedCensus;
pub use self::file::open_dataset;
pub use self::labels::LabelFilter;
pub use self::memory::{Arrays, RecorderArrays};
pub(crate) use self::places::Place;
use crate::statistics::choose;
use crate::{Error, ErrorKind, Monitor, Result, Unusable, Waveforms};

/// A method that cannot use more than this share of the cases does not suit them.
const MOST_UNUSABLE: f64 = 0.05;

/// One set of cases, addressed by row. Rows are always asked for in rising order.
trait Source: Send + Sync {
    /// The file or the scenario, for messages.
    fn title(&self) -> String;

    fn header(&self) -> &Header;

    fn layout(&self) -> &SetLayout;

    /// What a reader of its samples is waiting for.
    fn activity(&self) -> &'static str {
        "reading"
    }

    fn labels(&self, names: &[&str], rows: &[usize]) -> Result<Vec<Labels>>;

    /// The rows that could not be simulated, whose samples are NaN.
    fn failed_rows(&self) -> Result<Vec<usize>> {
        Ok(Vec::new())
    }

    /// Cuts rows into lots that are worth reading at once, and small enough for it.
    fn lots<'a>(&self, rows: &'a [usize]) -> Vec<&'a [usize]>;

    /// The samples of each of some recorders, which are given by their places in the layout.
    fn read(&self, recorders: &[usize], rows: &[usize]) -> Result<Vec<Samples>>;

    /// The seconds to add to a recorder's times in each row.
    fn offsets(&self, recorder: usize, rows: &[usize]) -> Result<Vec<f64>> {
        let lots = self.lots(rows).into_iter();
        let offsets = lots.map(|lot| Ok(self.read(&[recorder], lot)?.remove(0).offsets));
        Ok(offsets.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// One recorder's samples of some rows: case after case, and channel after channel in each.
#[derive(Default)]
struct Samples {
    values: Vec<f32>,
    offsets: Vec<f64>,
}

/// Changes a record as it is read. The number is the case's own in its set, to seed a draw with.
type Perturbation = Arc<dyn Fn(usize, &mut Waveforms) + Send + Sync>;

/// Labelled cases to train on or to score: in a file, simulated when they are read, or in memory.
///
/// It is cheap to clone, and holds no samples unless it was made [from arrays](Self::from_arrays).
#[derive(Clone)]
pub struct Cases {
    /// Positions run through them in order, from 0.
    parts: Vec<Part>,
    monitor: Monitor,
    census: Option<SharedCensus>,
    /// In place of the first set's.
    scenario: Option<Arc<str>>,
    /// That which their locations were put along.
    route: Option<Arc<Route>>,
}

#[derive(Clone)]
struct Part {
    source: Arc<dyn Source>,
    /// In rising order.
    rows: Vec<usize>,
    /// The case number of each of the source's rows, unless they count up from its first.
    numbers: Option<Arc<[usize]>>,
    perturbation: Option<Perturbation>,
    /// By row, in place of the source's.
    locations_km: Option<Arc<HashMap<usize, f64>>>,
}

impl Cases {
    fn new(source: impl Source + 'static, rows: Vec<usize>, numbers: Option<Vec<usize>>) -> Self {
        let (source, numbers) = (Arc::new(source), numbers.map(Into::into));
        let parts = vec![Part { source, rows, numbers, perturbation: None, locations_km: None }];
        Self { parts, monitor: Monitor::default(), census: None, scenario: None, route: None }
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.rows.len()).sum()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Only the cases of these numbers. They keep their order, whatever that of `numbers` is.
    pub fn choose(&self, numbers: &[usize]) -> Result<Self> {
        let mut missing = std::collections::BTreeSet::from_iter(numbers);
        let mut origins = self.origins();
        let chosen = self.filter(|_| origins.next().is_some_and(|(_, own)| missing.remove(&own)));
        let Some(number) = missing.first() else { return Ok(chosen) };
        let (count, first) = (self.len(), self.origins().next().unwrap_or_default().1);
        Err(self
            .error(format!("it has no case {number}; there are {count}, numbered from {first}")))
    }
}

#[doc(hidden)]
impl Cases {
    /// Every pass over them reports to `monitor`.
    pub fn monitored(&self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self.clone() }
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// These cases, then the others.
    pub fn join(mut self, others: Self) -> Self {
        self.parts.extend(others.parts);
        self
    }

    /// The cases whose position passes a test.
    pub fn filter(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        let (mut chosen, mut positions) = (self.clone(), 0..);
        for part in &mut chosen.parts {
            part.rows.retain(|_| positions.next().is_some_and(&mut keep));
        }
        chosen
    }

    /// At most `count` of them, at random: every n-th would keep step with a grid's axes.
    pub fn draw(&self, count: usize, seed: u64) -> Self {
        let drawn = choose(self.len(), count, seed);
        self.filter(|case| drawn.binary_search(&case).is_ok())
    }

    /// The same cases, with each record changed as it is read.
    pub fn perturbed(
        mut self,
        change: impl Fn(usize, &mut Waveforms) + Send + Sync + 'static,
    ) -> Self {
        let change: Perturbation = Arc::new(change);
        self.parts.iter_mut().for_each(|part| part.perturbation = Some(change.clone()));
        self
    }

    /// Without the cases that could not be simulated.
    pub fn without_failed(&self) -> Result<Self> {
        let mut chosen = self.clone();
        for part in &mut chosen.parts {
            let failed = part.source.failed_rows()?;
            part.rows.retain(|row| failed.binary_search(row).is_err());
        }
        Ok(chosen)
    }

    /// As [`Self::choose`], but a case that could not be simulated is refused.
    pub fn choose_simulated(&self, numbers: &[usize]) -> Result<Self> {
        let chosen = self.choose(numbers)?;
        let simulated = chosen.without_failed()?;
        let mut pairs = chosen.origins().zip(simulated.origins().map(Some).chain([None]));
        let Some(((_, number), _)) = pairs.find(|(all, kept)| Some(*all) != *kept) else {
            return Ok(chosen.clone());
        };
        Err(self.error(format!("case {number} failed, and has no samples; choose another")))
    }

    /// Whether both are the same rows of the same sources, read as they are.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        let is_same = |(own, other): (&Part, &Part)| {
            Arc::ptr_eq(&own.source, &other.source)
                && own.rows == other.rows
                && own.perturbation.is_none()
                && other.perturbation.is_none()
        };
        self.parts.len() == other.parts.len() && self.parts.iter().zip(&other.parts).all(is_same)
    }

    /// Each case's set, and its number there.
    pub fn origins(&self) -> impl Iterator<Item = (&str, usize)> {
        let parts = self.parts.iter();
        parts.flat_map(|part| part.rows.iter().map(|&row| (part.name(), part.number(row))))
    }

    /// That of the first set.
    pub fn header(&self) -> &Header {
        self.parts[0].source.header()
    }

    /// The text of the scenario that the first set was simulated from, if it is known.
    pub fn scenario(&self) -> Option<&str> {
        self.scenario.as_deref().or(self.header().scenario.as_deref())
    }

    /// A recorder as the scenario describes it in the first case, if there is a scenario.
    pub fn simulated_recorder(&self, name: &str) -> Option<Recorder> {
        let (set, number) = self.origins().next()?;
        let set = self.network()?.set(set).ok()?;
        let place = set.layout().recorders.iter().position(|recorder| recorder.name == name)?;
        Some(
            (number < set.len())
                .then(|| set.paper_case(number))?
                .ok()?
                .recorders
                .swap_remove(place),
        )
    }

    /// The recorders of the first set.
    pub fn recorders(&self) -> Vec<&str> {
        self.parts[0].source.layout().recorders.iter().map(|each| each.name.as_str()).collect()
    }

    /// A recorder's sampling and channels in each set.
    pub fn formats(&self, recorder: &str) -> Result<Vec<(Sampling, &[String])>> {
        let formats = self.parts.iter().map(|part| {
            let (_, layout) = part.recorder(recorder)?;
            Ok((part.sampling(layout)?, layout.channels.as_slice()))
        });
        formats.collect()
    }

    /// Judges the unusable cases, given by position: a few make a note for the user, more an error.
    pub fn tolerate(&self, unusable: &[(usize, Unusable)]) -> Result<Option<String>> {
        let Some((position, reason)) = unusable.first() else { return Ok(None) };
        let (set, case) = self.origins().nth(*position).unwrap_or_default();
        let (count, total) = (unusable.len(), self.len());
        let which = format!("{count} of {total} cases cannot be used; in case {case} of `{set}`");
        if count == total {
            Err(self.error_in(Error::new(ErrorKind::Unsuitable, reason).about(which)))
        } else if count as f64 > MOST_UNUSABLE * total as f64 {
            Err(self.error(format!("{which}, {reason}")))
        } else {
            Ok(Some(format!("{which}, {reason}")))
        }
    }

    /// An error that names the file and its sets.
    pub fn error(&self, problem: impl Display) -> Error {
        self.error_in(Error::new(ErrorKind::Unsuitable, problem))
    }

    fn error_in(&self, error: Error) -> Error {
        let sets: Vec<&str> = self.parts.iter().map(Part::name).collect();
        error.about(format!("{}: set `{}`", self.parts[0].source.title(), sets.join("` and `")))
    }
}

impl fmt::Debug for Cases {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Cases({} of {})", self.len(), self.parts[0].source.title())
    }
}

impl Part {
    fn name(&self) -> &str {
        &self.source.layout().name
    }

    fn number(&self, row: usize) -> usize {
        self.numbers.as_ref().map_or(self.source.layout().first_case + row, |numbers| numbers[row])
    }

    /// With its place in the layout.
    fn recorder(&self, name: &str) -> Result<(usize, &RecorderLayout)> {
        let recorders = &self.source.layout().recorders;
        recorders.iter().enumerate().find(|(_, recorder)| recorder.name == name).ok_or_else(|| {
            let names = Vec::from_iter(recorders.iter().map(|each| each.name.as_str())).join(", ");
            self.error(format!("there is no recorder `{name}`; choose from: {names}"))
        })
    }

    fn sampling(&self, recorder: &RecorderLayout) -> Result<Sampling> {
        let name = &recorder.name;
        let uneven =
            || self.error(format!("`{name}/time` is not evenly spaced; resample the waveforms"));
        let rate = recorder.sample_rate().ok_or_else(uneven)?;
        // Times are rounded when stored; the rate that was meant does not depend on their origin.
        let scale = 10f64.powi(5 - rate.log10().floor() as i32);
        Sampling::new((rate * scale).round() / scale, self.source.header().frequency)
            .map_err(|error| self.error(format!("{error}; `{name}/time` must be in seconds")))
    }

    fn error(&self, problem: String) -> Error {
        let set = format!("{}: set `{}`", self.source.title(), self.name());
        Error::new(ErrorKind::Unsuitable, problem).about(set)
    }
}

/// The labels in some rows of a column.
fn picked(labels: &Labels, rows: &[usize]) -> Labels {
    match labels {
        Labels::Numbers(all) => Labels::Numbers(rows.iter().map(|&row| all[row]).collect()),
        Labels::Texts(all) => Labels::Texts(rows.iter().map(|&row| all[row].clone()).collect()),
    }
}
