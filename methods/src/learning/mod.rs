//! Cases as a model from outside Faultwave may see them: samples, without labels or a time axis.

mod origin;
mod stream;

use crate::statistics::random_stream;
use crate::{Waveforms, ensure};
use faultwave_cases::TYPE_LABEL;
use faultwave_features::classical::{Terminal, select_phases};
use rand::seq::SliceRandom;

pub use self::origin::Window;
pub use self::stream::Stream;
use crate::{Arrays, Cases, Monitor, Result, Unusable};
use faultwave_dataset::Labels;

/// The samples of some cases, and all else that a recorder would know of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Records {
    /// The power frequency.
    pub frequency_hz: f64,
    /// The rate of every channel.
    pub sample_rate_hz: f64,
    /// Such as `Va` or, from several recorders, `S.Va`.
    pub channels: Vec<String>,
    /// How many each channel has in a case.
    pub samples: usize,
    /// Volts and amperes as `[case, channel, time]`.
    pub waveforms: Vec<f32>,
}

const COMPLEX_FAULTS: &str = "some cases have a second fault or an open conductor, which the \
                              labels `fault.*` do not show; tell them apart by `event_kind`";

/// Cases to learn from, which can be read one at a time in any order.
#[derive(Clone, Debug)]
pub struct Examples {
    cases: Cases,
    recorders: Vec<String>,
    /// Each example's position among the cases.
    order: Vec<usize>,
}

impl Examples {
    /// The cases that were simulated, as some `recorders` saw them, or else the first.
    ///
    /// It warns if their time origin gives the distance away.
    pub fn new(cases: &Cases, recorders: &[String], monitor: &Monitor) -> Result<Self> {
        let examples = Self::of(cases.without_failed()?, recorders)?;
        let starts = examples.cases.start_times(&examples.recorders[0])?;
        if starts.len() > 1 && starts.iter().all(|&start| start == starts[0]) {
            monitor.warn(
                "every record begins at the same time from its fault, so a model can read the \
                 distance from the time axis; give the recorder a `jitter_ms`",
            )?;
        }
        if cases.complex_faults()?.iter().any(Option::is_some) {
            monitor.warn(COMPLEX_FAULTS)?;
        }
        Ok(examples)
    }

    #[doc(hidden)]
    pub fn of(cases: Cases, recorders: &[String]) -> Result<Self> {
        let first = [cases.recorders()[0].to_owned()];
        let recorders = if recorders.is_empty() { &first } else { recorders }.to_vec();
        recorders.iter().try_for_each(|name| cases.formats(name).map(drop))?;
        Ok(Self { order: (0..cases.len()).collect(), cases, recorders })
    }

    /// In a grid's order, a case's position is a label too.
    #[doc(hidden)]
    pub fn shuffled(mut self, seed: u64) -> Self {
        self.order.shuffle(&mut random_stream(seed, 1));
        self
    }

    #[doc(hidden)]
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// Each one's value of a label, such as `fault.location_km`.
    pub fn labels(&self, name: &str) -> Result<Labels> {
        let order = self.order.iter();
        Ok(match self.cases.labels(name)? {
            Labels::Numbers(all) => Labels::Numbers(order.map(|&at| all[at]).collect()),
            Labels::Texts(all) => Labels::Texts(order.map(|&at| all[at].clone()).collect()),
        })
    }

    /// The samples of those at some `indices`, with the recorders' channels one after another.
    pub fn records(&self, indices: impl IntoIterator<Item = usize>) -> Result<Records> {
        let (sampling, mut channels) = (self.cases.formats(&self.recorders[0])?[0].0, Vec::new());
        for recorder in &self.recorders {
            let own = self.cases.formats(recorder)?[0].1.iter();
            channels.extend(own.map(|name| match self.recorders.len() {
                1 => name.clone(),
                _ => format!("{recorder}.{name}"),
            }));
        }
        let (mut waveforms, mut length) = (Vec::new(), None);
        for index in indices {
            ensure!(index < self.len(), "there is no example {index}; there are {}", self.len());
            for recorder in &self.recorders {
                let record = self.cases.record(self.order[index], recorder)?;
                ensure!(
                    *length.get_or_insert(record.time.len()) == record.time.len(),
                    "the recorders' windows differ; give them the same rate and length"
                );
                let values = record.analog.iter().flat_map(|channel| &channel.values);
                waveforms.extend(values.map(|&value| value as f32));
            }
        }
        let (frequency_hz, sample_rate_hz) = (sampling.frequency(), sampling.rate());
        let samples = length.unwrap_or_default();
        Ok(Records { frequency_hz, sample_rate_hz, channels, samples, waveforms })
    }
}

/// Adds the label `fault.type` as a relay's phase selector reads it from the first recorder, for a
/// [method that needs it](crate::Method::needs_types). Cases that show no fault are marked as failed.
pub fn label_types(mut arrays: Arrays, monitor: &Monitor) -> Result<Arrays> {
    let cases = Cases::from_arrays(arrays.clone())?.monitored(monitor);
    let types = cases.map(&[cases.recorders()[0]], |_, records| selected_type(&records[0]))?;
    arrays.failed = types.iter().map(Result::is_err).collect();
    let types = types.into_iter().map(|found| found.unwrap_or("none").into());
    arrays.labels.push((TYPE_LABEL.to_owned(), Labels::Texts(types.collect())));
    Ok(arrays)
}

fn selected_type(record: &Waveforms) -> Result<&'static str, Unusable> {
    let channel = |wanted: &str| {
        let found = record.channels.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, samples)| samples.clone())
    };
    let [voltages, currents] = [["Va", "Vb", "Vc"], ["Ia", "Ib", "Ic"]]
        .map(|[a, b, c]| Some([channel(a)?, channel(b)?, channel(c)?]));
    let terminal = Terminal::new(record.sampling, voltages, currents);
    Ok(select_phases(&terminal.map_err(|reason| Unusable(reason.to_string()))?).label())
}
