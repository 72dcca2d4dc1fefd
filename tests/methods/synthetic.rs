//! Closed-form stand-ins for faults: a sag, an inductive current, a quarter-wave ringing, and a
//! breaker that opens a cycle later.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use faultwave_dataset::{
    Block, Header, Label, LabelColumn, RecorderLayout, SetLayout, WriteOptions, Writer,
};

const TYPES: [&str; 4] = ["AG", "BG", "BC", "CAG"];
pub const TEST_LOCATIONS: [f64; 3] = [33.0, 47.5, 61.2];

#[derive(Clone, Copy)]
pub struct Recording {
    pub frequency: f64,
    pub rate: f64,
    /// Seconds before and after inception.
    pub before: f64,
    pub after: f64,
    /// Each case's record starts up to so many samples early or late.
    pub jitter: usize,
    /// Added to the time axis alone.
    pub clock: f64,
    /// The waves take so many times as long.
    pub stretch: f64,
    pub channels: usize,
    pub has_nan: bool,
}

#[derive(Clone, Copy)]
struct Case {
    fault_type: &'static str,
    location: f64,
    inception: f64,
}

impl Recording {
    pub const USUAL: Self = Self {
        frequency: 50.0,
        rate: 24e3,
        before: 0.02,
        after: 0.046,
        jitter: 0,
        clock: 0.0,
        stretch: 1.0,
        channels: 6,
        has_nan: false,
    };

    /// Sets `train` and `test`. Each ends with two cases without a fault.
    pub fn write(self, path: &Path) {
        let grid = |locations: &[f64], angles: &[f64]| {
            let mut cases = Vec::new();
            for fault_type in TYPES {
                for &location in locations {
                    cases.extend(angles.iter().map(|&inception| Case {
                        fault_type,
                        location,
                        inception,
                    }));
                }
            }
            cases.extend([0.5, 2.0].map(|inception| Case {
                fault_type: "none",
                location: f64::NAN,
                inception,
            }));
            cases
        };
        let locations: Vec<f64> = (0..21).map(|step| 30.0 + 2.0 * f64::from(step)).collect();
        let sets =
            [("train", grid(&locations, &[0.8, 1.3])), ("test", grid(&TEST_LOCATIONS, &[1.0]))];

        let samples = ((self.before + self.after) * self.rate).round() as usize;
        let time: Vec<f64> = (0..samples).map(|n| n as f64 / self.rate - self.before).collect();
        let channels =
            ["Va", "Vb", "Vc", "Ia", "Ib", "Ic"].map(String::from)[..self.channels].to_vec();
        let mut recorder =
            RecorderLayout::new("S", channels, time.iter().map(|t| t + self.clock).collect());
        recorder.has_offset = true;
        let labels = vec![
            LabelColumn::text("fault.type", 4),
            LabelColumn::number("fault.location_km"),
            LabelColumn::text("event", 8),
        ];
        let layouts = sets.iter().map(|(name, cases)| {
            SetLayout::new(*name, cases.len(), labels.clone(), vec![recorder.clone()])
        });
        let writer = Writer::create(
            path,
            &Header::new(self.frequency),
            layouts.collect(),
            WriteOptions::default(),
        )
        .unwrap();

        for (layout, (_, cases)) in writer.sets().iter().zip(&sets) {
            let mut block = Block::new(layout, 0);
            for (number, case) in cases.iter().enumerate() {
                let offset = (((37 * number) % (2 * self.jitter + 1)) as f64 - self.jitter as f64)
                    / self.rate;
                let channel = |channel: usize| {
                    time.iter().map(move |t| self.sample(*case, channel, t + offset))
                };
                let mut values: Vec<f32> = (0..self.channels).flat_map(channel).collect();
                if self.has_nan && number == 3 {
                    values[100] = f32::NAN;
                }
                let event = if case.fault_type == "none" { "=quiet" } else { "fault" };
                let labels = [
                    Label::Text(case.fault_type),
                    Label::Number(case.location),
                    Label::Text(event),
                ];
                block.push(&labels, [(&values[..], offset)]);
            }
            writer.write(&block).unwrap();
        }
        writer.finish().unwrap();
    }

    fn sample(self, case: Case, channel: usize, time: f64) -> f32 {
        let (phase, omega) = (channel % 3, TAU * self.frequency);
        let angle = |time: f64| omega * time + case.inception - TAU * phase as f64 / 3.0;
        let travel = self.stretch * case.location / 2.9e5;
        if case.fault_type == "none" || time < travel {
            return (if channel < 3 { 3e5 } else { 500.0 } * angle(time).sin()) as f32;
        }
        // A fault between phases drives the same current out on one and back on the other.
        let share = match (case.fault_type, phase) {
            ("BC", 2) => -1.0,
            (letters, _) => f64::from(letters.contains(['A', 'B', 'C'][phase])),
        };
        let driving = |time: f64| {
            if case.fault_type == "BC" {
                omega * time + case.inception - PI / 2.0
            } else {
                angle(time)
            }
        };
        let ringing = |since: f64| (-400.0 * since).exp() * (TAU * since / (4.0 * travel)).cos();
        let (load, fault) = (500.0, share * 4e5 / (20.0 + case.location));
        let current = |time: f64| load * angle(time).sin() - fault * driving(time).cos();
        let zero = (-current(0.0)).atan2(current(PI / 2.0 / omega)).rem_euclid(PI);
        let opening = (TAU + zero) / omega;

        let since = time - travel;
        let value = match (channel < 3, time < opening) {
            (true, true) => {
                let sag = 2e5 * share * 40.0 / (20.0 + case.location);
                3e5 * angle(time).sin() - sag * driving(time).sin()
                    + (2e4 + 4e4 * share) * ringing(since)
            }
            (true, false) => (1e4 + 5e4 * share.abs()) * ringing(time - opening),
            (false, true) => current(time) + fault * driving(travel).cos() * (-300.0 * since).exp(),
            (false, false) => 0.0,
        };
        value as f32
    }
}
