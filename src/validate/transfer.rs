//! Runs a model on another network than it was trained on.
//!
//! Each record is first put into the model's terms: time in cycles at the model's rate, volts and
//! amperes in the ratio of the rated voltages. A location comes back as a share of the line.

use faultwave_features::Sampling;
use faultwave_methods::Result;

use super::system::TestSystem;
use faultwave_methods::{
    Answers, Cases, Detection, Model, Predict, Prediction, Task, Unusable, Waveforms,
};

/// A model on another system than it was trained on.
pub(super) struct Transferred<'a> {
    model: &'a Model,
    /// The trained line's length over the tested one's, and likewise.
    length: f64,
    voltage: f64,
    frequency: f64,
}

impl Predict for Transferred<'_> {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn task(&self) -> Task {
        self.model.task
    }

    fn recorder<'a>(&'a self, cases: &'a Cases) -> Option<&'a str> {
        self.model.recorder(cases).filter(|own| cases.recorders().contains(own))
    }

    fn answer(&self, cases: &Cases) -> Result<Answers> {
        // Lines and zones are those of one network, though it may be in another state.
        if self.model.task.is_of_a_network() {
            return self.model.answer(cases);
        }
        let (mut recorders, own) = (cases.recorders(), self.model.recorders());
        if own.iter().all(|name| recorders.contains(name)) {
            recorders.clone_from(&own);
        }
        recorders.truncate(own.len());
        let predictions = cases.map(&recorders, |_, records| {
            let records: Result<Vec<_>, _> = records.iter().map(|it| self.convert(it)).collect();
            Ok(self.restore(self.model.predict_records(&records?, None)?))
        })?;
        Ok(Answers::new(recorders[0], predictions))
    }

    fn detection(&self) -> Option<&Detection> {
        self.model.detection()
    }
}

impl<'a> Transferred<'a> {
    pub fn new(model: &'a Model, trained: &TestSystem, tested: &TestSystem) -> Result<Self> {
        Ok(Self {
            model,
            length: trained.summary.length_km / tested.summary.length_km,
            voltage: trained.voltage()? / tested.voltage()?,
            frequency: trained.summary.frequency_hz / tested.summary.frequency_hz,
        })
    }

    fn convert(&self, record: &Waveforms) -> Result<Waveforms, Unusable> {
        let (mut record, model) = (record.clone(), self.model);
        let rate = record.sampling.rate() * self.frequency;
        let wanted = model.input.sample_rate.unwrap_or(rate);
        // Equal samples to a cycle may differ by rounding, which is not worth a resampling.
        let rate = if (rate / wanted - 1.0).abs() < 1e-6 { wanted } else { rate };
        record.sampling = Sampling::new(rate, model.input.frequency)?;
        let samples = record.channels.iter_mut().flat_map(|(_, samples)| samples);
        samples.for_each(|sample| *sample *= self.voltage);
        record.resampled(wanted, model.input.anti_alias)
    }

    fn restore(&self, mut prediction: Prediction) -> Prediction {
        let along = |km: f64| km / self.length;
        prediction.location_km = prediction.location_km.map(along);
        prediction.interval_km =
            prediction.interval_km.map(|(low, high)| (along(low), along(high)));
        if let Some(trip) = &mut prediction.trip {
            trip.time *= self.frequency;
            trip.arrival = trip.arrival.map(|arrival| arrival * self.frequency);
        }
        prediction
    }
}
