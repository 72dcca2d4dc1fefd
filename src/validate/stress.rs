//! The ways in which the field differs from the training data: all at once, or one at a time.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use faultwave_methods::statistics::random_stream;
use faultwave_methods::{Result, bail};
use faultwave_simulator::{
    CapacitiveVoltageTransformer, Case, CurrentTransformer, Impedance, Recorder,
};
use rand::RngExt;

use faultwave_cases::Scenario;
use faultwave_cases::inverters::with_inverter;
use faultwave_cases::wording::short;

/// Training on bolted faults alone is stressed as if it had reached this many ohms.
const LEAST_RESISTANCE: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Factor {
    AsBuilt,
    Noise,
    SampleRate,
    SourceImpedance,
    EarthResistivity,
    LineLength,
    Frequency,
    FaultResistance,
    MeasurementChain,
    Inverter,
}

/// Each factor's name, its usual level, and the levels that are allowed.
const FACTORS: [(Factor, &str, f64, RangeInclusive<f64>); 10] = [
    (Factor::AsBuilt, "as-built", 1.0, 0.0..=3.0),
    (Factor::Noise, "noise", 40.0, -20.0..=200.0),
    (Factor::SampleRate, "sample-rate", 0.5, 0.001..=10.0),
    (Factor::SourceImpedance, "source-impedance", 1.25, 0.01..=100.0),
    (Factor::EarthResistivity, "earth-resistivity", 10.0, 0.001..=1000.0),
    (Factor::LineLength, "line-length", 2.0, -50.0..=50.0),
    (Factor::Frequency, "frequency", 0.5, -10.0..=10.0),
    (Factor::FaultResistance, "fault-resistance", 3.0, 1.0..=1000.0),
    (Factor::MeasurementChain, "measurement-chain", 20.0, 1.0..=200.0),
    (Factor::Inverter, "inverter", 4.0, 2.0..=100.0),
];

/// One way in which the field differs from the training data. It is parsed from a text such as
/// `noise` or `noise=30`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stress {
    pub(super) factor: Factor,
    pub(super) name: &'static str,
    pub(super) level: f64,
}

/// What some stresses are sized by.
pub(super) struct Ratings {
    pub frequency: f64,
    /// The highest fault resistance in training, in ohms.
    pub resistance: f64,
    /// The largest voltage and current at each recorder.
    pub peaks: Vec<[f64; 2]>,
}

impl FromStr for Stress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (wanted, level) = text.split_once('=').map_or((text, None), |(a, b)| (a, Some(b)));
        let wanted = wanted.trim().to_lowercase().replace('_', "-");
        let Some((factor, name, usual, allowed)) = FACTORS.into_iter().find(|f| f.1 == wanted)
        else {
            return Err(format!("choose among {}", FACTORS.map(|factor| factor.1).join(", ")));
        };
        let level = level.map_or(Some(usual), |level| level.trim().parse().ok());
        let level = level.filter(|level| allowed.contains(level)).ok_or_else(|| {
            format!(
                "give a number from {} to {}, as in {name}={usual}",
                allowed.start(),
                allowed.end()
            )
        })?;
        Ok(Self { factor, name, level })
    }
}

impl fmt::Display for Stress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = short(self.level);
        let signed = if self.level < 0.0 { level.clone() } else { format!("+{level}") };
        formatter.pad(&match self.factor {
            Factor::AsBuilt if self.level == 1.0 => "as built".to_owned(),
            Factor::AsBuilt => format!("as built, spreads ×{level}"),
            Factor::Noise => format!("noise at {level} dB"),
            Factor::SampleRate => format!("sample rate ×{level}, retrained"),
            Factor::SourceImpedance => format!("source impedance ×{level}"),
            Factor::EarthResistivity => format!("earth resistivity ×{level}"),
            Factor::LineLength => format!("line length {signed}%"),
            Factor::Frequency => format!("frequency {signed} Hz"),
            Factor::FaultResistance => format!("fault resistance up to ×{level}"),
            Factor::MeasurementChain => format!("measurement chain, CTs at {level}×"),
            Factor::Inverter => format!("inverter infeed, SCR {level}"),
        })
    }
}

impl Stress {
    /// Every factor at its usual level.
    pub fn all() -> Vec<Self> {
        FACTORS.map(|(factor, name, level, _)| Self { factor, name, level }).into()
    }

    /// The scenario under this stress, where changing each of its cases is not enough.
    pub(super) fn variant(&self, scenario: &Scenario) -> Result<Option<Scenario>> {
        let keys: &[&str] = match self.factor {
            Factor::AsBuilt => return Ok(Some(scenario.variant().as_built(self.level).build()?)),
            Factor::SampleRate => &["recorder.*.sample_rate_hz", "recorder.*.anti_alias.cutoff_hz"],
            Factor::EarthResistivity => {
                if !scenario.has_geometry()? {
                    bail!("the line is given by sequence values, without an earth resistivity");
                }
                &["line_type.*.earth_resistivity_ohm_m"]
            }
            _ => return Ok(None),
        };
        let variant = keys.iter().fold(scenario.variant(), |it, key| it.scale(key, self.level));
        Ok(Some(variant.build()?))
    }

    /// Refuses a case that [`Self::change`] would have to leave as it is.
    pub(super) fn check(&self, case: &Case) -> Result<()> {
        if self.factor == Factor::Inverter
            && let Err(reason) = with_inverter(case, self.level)
        {
            bail!("{reason}");
        }
        Ok(())
    }

    pub(super) fn change(&self, case: &mut Case, ratings: &Ratings) {
        let level = self.level;
        match self.factor {
            Factor::AsBuilt | Factor::SampleRate | Factor::EarthResistivity => {}
            Factor::Noise => {
                for recorder in &mut case.recorders {
                    recorder.snr_db = Some(recorder.snr_db.map_or(level, |own| own.min(level)));
                }
            }
            Factor::SourceImpedance => {
                let sources = case.network.sources.iter_mut().filter(|it| it.inverter.is_none());
                for impedance in sources.flat_map(|source| [&mut source.positive, &mut source.zero])
                {
                    impedance.resistance *= level;
                    impedance.inductance *= level;
                }
            }
            // The fault stays at its tower, as it does when the conductors' sag was left out.
            Factor::LineLength => {
                let stretch = 1.0 + level / 100.0;
                case.network.lines.iter_mut().for_each(|line| line.length *= stretch);
                case.places_on_lines().for_each(|(_, distance)| *distance *= stretch);
            }
            Factor::Frequency => case.network.frequency += level,
            Factor::FaultResistance => {
                let factor = random_stream(case.seed, 0).random_range(1.0..=level);
                let resistance = factor * ratings.resistance.max(LEAST_RESISTANCE);
                case.fault.iter_mut().for_each(|fault| fault.resistance = resistance);
            }
            Factor::MeasurementChain => {
                for (index, recorder) in case.recorders.iter_mut().enumerate() {
                    add_measurement_chain(recorder, index, level, ratings);
                }
            }
            Factor::Inverter => {
                *case = with_inverter(case, level).unwrap_or_else(|_| case.clone());
            }
        }
    }
}

/// Gives a recorder whatever it lacks of a usual chain. Its current transformer is a C400 on its
/// standard burden, whose ratio makes the largest current `overcurrent` times the rated 5 A.
fn add_measurement_chain(
    recorder: &mut Recorder,
    index: usize,
    overcurrent: f64,
    ratings: &Ratings,
) {
    let [voltage, current] = ratings.peaks[index];
    if current > 0.0 {
        let ratio = current / std::f64::consts::SQRT_2 / (5.0 * overcurrent);
        let mut transformer = CurrentTransformer::new(ratio, 400.0, Impedance::new(4.0, 0.0));
        transformer.remanence = [0.3, -0.2, 0.0];
        recorder.current_transformer.get_or_insert(transformer);
    }
    recorder
        .voltage_transformer
        .get_or_insert(CapacitiveVoltageTransformer::new(ratings.frequency));
    // Neighbouring recorders err in opposite senses, so that two ends' errors do not cancel.
    let sense = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
    let inputs = [
        (&mut recorder.voltage_input, voltage, sense),
        (&mut recorder.current_input, current, -sense),
    ];
    for (input, peak, sense) in inputs {
        if (input.gain_error, input.angle_error) == (0.0, 0.0) {
            (input.gain_error, input.angle_error) = (sense * 0.003, sense * 0.2_f64.to_radians());
        }
        input.range.get_or_insert(1.5 * peak.max(1.0));
    }
    recorder.bits.get_or_insert(16);
    if recorder.clock_offset == 0.0 {
        recorder.clock_offset = sense * 0.5e-6;
    }
}
