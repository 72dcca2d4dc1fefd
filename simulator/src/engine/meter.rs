//! A recorder inside the time loop: current transformers, filters, and the kept deviations.
//!
//! The filter is impulse-invariant: its impulse response is the analogue one, sampled. Unlike the
//! trapezoidal rule, that does not bend the frequency axis near the cutoff.

use super::cores::Cores;
use super::element::LONGEST_STRETCH;
use super::lanes::{Arithmetic, Each, LANES, Lanes, Triple, ZERO, pack};
use super::sinusoids::{Rotor, Sinusoids};
use crate::matrix::Complex;
use crate::model::{Channel, CurrentTransformer, Recorder, Trigger};
use crate::recording::{Chain, Deviations};
use crate::steady::{Tone, value_at};

/// What a recorder asks of the time loop.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct MeterPlan {
    pub channels: Vec<Channel>,
    chains: [Chain; 2],
    pub current_transformer: Option<CurrentTransformer>,
    /// Every so many steps are kept.
    pub stride: usize,
    pub trigger: Option<Trigger>,
    /// Seconds needed after time zero, or after the trigger.
    pub reach: f64,
}

impl MeterPlan {
    pub fn new(recorder: &Recorder, time_step: f64) -> Self {
        let per_sample = 1.0 / (recorder.sample_rate * time_step);
        let stride = if recorder.is_on_grid()
            && per_sample > 0.5
            && (per_sample - per_sample.round()).abs() < 1e-9
        {
            per_sample.round()
        } else if recorder.anti_alias.order >= 2 {
            // So many values a period at the cutoff leave 0.2% of the gain at half their rate.
            let values = if recorder.anti_alias.order == 2 { 45.0 } else { 16.0 };
            (1e-9 + 1.0 / (values * recorder.anti_alias.cutoff * time_step)).max(1.0)
        } else {
            1.0
        };
        Self {
            channels: recorder.channels.clone(),
            chains: Chain::both(recorder),
            current_transformer: recorder.current_transformer,
            stride: stride as usize,
            trigger: recorder.trigger,
            reach: recorder.reach(),
        }
    }
}

/// w = x + feedback · (w₁, w₂), and it adds gains · (w, w₁) to the output.
#[derive(Clone, Copy, Default)]
struct Resonator<T> {
    feedback: [T; 2],
    gains: [T; 2],
}

/// The direct gain, and a resonator for each real pole or conjugate pair.
fn discretise(chain: &Chain, time_step: f64) -> (f64, Vec<Resonator<f64>>) {
    // The direct gain makes up the little that sampling changes at DC.
    let mut direct = chain.response(Complex::ZERO).re;
    let resonator = |(pole, residue): (Complex, Complex)| {
        let (decay, gain) = ((pole * time_step).exp(), residue * time_step);
        if pole.im == 0.0 {
            direct -= gain.re / (1.0 - decay.re);
            return Resonator { feedback: [decay.re, 0.0], gains: [gain.re, 0.0] };
        }
        direct -= 2.0 * (gain / (1.0 - decay)).re;
        Resonator {
            feedback: [2.0 * decay.re, -decay.norm_sqr()],
            gains: [2.0 * gain.re, -2.0 * (gain * decay.conj()).re],
        }
    };
    let resonators = chain.partial_fractions().map(resonator).collect();
    (direct, resonators)
}

/// The filter of three voltages or of three currents.
struct Filter {
    direct: Lanes,
    /// Each with the last two w of the three phases.
    resonators: Vec<(Resonator<Lanes>, [Triple; 2])>,
    outputs: [Triple; LONGEST_STRETCH],
    /// The phases kept, each with its place among the recorder's channels.
    kept: Vec<(usize, usize)>,
}

impl Filter {
    fn new(each: Each<MeterPlan>, of_currents: bool, time_step: f64) -> Self {
        let filters =
            each.map(|plan| discretise(&plan.chains[usize::from(of_currents)], time_step));
        let resonator = |index: usize| {
            let each =
                filters.each_ref().map(|filter| filter.1.get(index).copied().unwrap_or_default());
            let (feedback, gains) = (
                [0, 1].map(|tap| pack(each, |lane| lane.feedback[tap])),
                [0, 1].map(|tap| pack(each, |lane| lane.gains[tap])),
            );
            (Resonator { feedback, gains }, [[ZERO; 3]; 2])
        };
        let channels = each[0]
            .channels
            .iter()
            .enumerate()
            .filter(|(_, channel)| channel.is_current() == of_currents);
        Self {
            direct: pack(filters.each_ref(), |filter| filter.0),
            resonators: (0..filters.iter().map(|filter| filter.1.len()).max().unwrap_or(0))
                .map(resonator)
                .collect(),
            outputs: [[ZERO; 3]; LONGEST_STRETCH],
            kept: channels.map(|(place, channel)| (channel.phase(), place)).collect(),
        }
    }

    /// Filters a stretch, and keeps every `stride`-th output from the `first`.
    #[inline(always)]
    fn advance(
        &mut self,
        simd: impl Arithmetic,
        inputs: &[Triple],
        first: usize,
        stride: usize,
        channels: &mut [Vec<[f32; LANES]>],
    ) {
        if self.kept.is_empty() {
            return;
        }
        for step in (first..inputs.len()).step_by(stride) {
            self.outputs[step] = simd.add_scaled([ZERO; 3], self.direct, inputs[step]);
        }
        for &mut (Resonator { feedback, gains }, ref mut states) in &mut self.resonators {
            let ([mut last, mut before], mut next_kept) = (*states, first);
            for (step, (&input, output)) in inputs.iter().zip(&mut self.outputs).enumerate() {
                (last, before) = (
                    simd.add_scaled(simd.add_scaled(input, feedback[1], before), feedback[0], last),
                    last,
                );
                if step == next_kept {
                    *output =
                        simd.add_scaled(simd.add_scaled(*output, gains[0], last), gains[1], before);
                    next_kept += stride;
                }
            }
            *states = [last, before];
        }
        for step in (first..inputs.len()).step_by(stride) {
            for &(phase, place) in &self.kept {
                let mut narrow = [0.0; LANES];
                for (narrow, wide) in narrow.iter_mut().zip(self.outputs[step][phase].0) {
                    *narrow = wide as f32;
                }
                channels[place].push(narrow);
            }
        }
    }
}

pub(super) struct Meter {
    /// Of the voltages and of the currents.
    filters: [Filter; 2],
    inputs: [[Triple; LONGEST_STRETCH]; 2],
    /// For each phase, its steady current and each lane's core.
    transformers: Vec<(Sinusoids, Cores)>,
    stride: usize,
    until_kept: usize,
    channels: Vec<Vec<[f32; LANES]>>,
}

impl Meter {
    /// `steps` is how many to make room for.
    pub fn new(
        each: Each<MeterPlan>,
        probe: usize,
        tones: [&[Tone]; LANES],
        time_step: f64,
        steps: usize,
    ) -> Self {
        let transformers = |phase: usize| {
            let current = move |tone: &Tone| tone.probes[probe][3 + phase];
            let charges = pack(tones, |it| value_at(it, -time_step / 2.0, current, |s| s.inv()));
            let frequencies = pack(tones, |tones| tones[0].angular_frequency);
            let units = each.map(|plan| plan.current_transformer);
            let cores = Cores::new(units, phase, frequencies, charges, time_step)?;
            Some((Sinusoids::new(tones, current), cores))
        };
        let stride = each[0].stride;
        Self {
            filters: [false, true].map(|of_currents| Filter::new(each, of_currents, time_step)),
            inputs: [[[ZERO; 3]; LONGEST_STRETCH]; 2],
            transformers: (0..3).filter_map(transformers).collect(),
            stride,
            until_kept: 0,
            channels: each[0]
                .channels
                .iter()
                .map(|_| Vec::with_capacity((steps + LONGEST_STRETCH) / stride + 1))
                .collect(),
        }
    }

    #[inline(always)]
    pub fn after_step(
        &mut self,
        simd: impl Arithmetic,
        step: usize,
        rotor: &Rotor,
        voltages: Triple,
        currents: Triple,
    ) {
        (self.inputs[0][step], self.inputs[1][step]) = (voltages, currents);
        for (current, (steady, cores)) in
            self.inputs[1][step].iter_mut().zip(&mut self.transformers)
        {
            let total = simd.add(*current, steady.value(simd, rotor));
            *current = simd.sub(*current, cores.exciting_currents(total));
        }
    }

    #[inline(always)]
    pub fn after_stretch(&mut self, simd: impl Arithmetic, steps: usize) {
        for (filter, inputs) in self.filters.iter_mut().zip(&self.inputs) {
            filter.advance(
                simd,
                &inputs[..steps],
                self.until_kept,
                self.stride,
                &mut self.channels,
            );
        }
        while self.until_kept < steps {
            self.until_kept += self.stride;
        }
        self.until_kept -= steps;
    }

    /// Those of the first `lanes` lanes.
    pub fn deviations(&self, lanes: usize, time_step: f64) -> Vec<Deviations> {
        /// So many steps stay in the cache while every lane takes its values.
        const STEPS: usize = 256;
        let spacing = self.stride as f64 * time_step;
        let mut deviations = vec![Deviations { spacing, channels: Vec::new() }; lanes];
        for channel in &self.channels {
            let mut each: Vec<_> = (0..lanes).map(|_| Vec::with_capacity(channel.len())).collect();
            for steps in channel.chunks(STEPS) {
                for (lane, values) in each.iter_mut().enumerate() {
                    values.extend(steps.iter().map(|step| step[lane % LANES]));
                }
            }
            deviations.iter_mut().zip(each).for_each(|(lane, values)| lane.channels.push(values));
        }
        deviations
    }
}
