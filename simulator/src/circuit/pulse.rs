//! A lightning current: i = scale·(1 − exp(−t/τ₁))⁴·exp(−t/τ₂).
//!
//! Like a real stroke, and unlike the double exponential, it starts with no slope, and it can have
//! a tail as short as that of the 8/20 µs test current. It is still a sum of exponentials, so its
//! charge and its Laplace transform are known in closed form.

use crate::model::Lightning;

/// The coefficients of (1 − x)⁴.
const BINOMIAL: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
/// In τ₂. By then under a hundred-millionth of the charge is left.
const DURATION: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pulse {
    /// In amperes.
    scale: f64,
    /// τ₁ and τ₂, in seconds.
    rise: f64,
    decay: f64,
}

/// Where `is_past` turns true between the two bounds.
fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..32 {
        let middle = (low + high) / 2.0;
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    (low + high) / 2.0
}

/// The peak, the front and the tail of the pulse with a scale and a τ₂ of 1.
fn measures(rise: f64) -> [f64; 3] {
    let shape = |time: f64| (-time / rise).exp_m1().powi(4) * (-time).exp();
    let crest = rise * (4.0 / rise).ln_1p();
    let peak = shape(crest);
    let [early, late] = [0.1, 0.9].map(|share| bisect(0.0, crest, |at| shape(at) > share * peak));
    let half = bisect(crest, crest + DURATION, |at| shape(at) < peak / 2.0);
    let front = 1.25 * (late - early);
    [peak, front, half - (early - 0.1 * front)]
}

impl Pulse {
    pub fn new(stroke: &Lightning) -> Self {
        let is_too_blunt = |logarithm: f64| {
            let [_, front, tail] = measures(logarithm.exp());
            tail / front < stroke.tail / stroke.front
        };
        let ratio = bisect(-14.0, 5.0, is_too_blunt).exp();
        let [peak, _, tail] = measures(ratio);
        let decay = stroke.tail / tail;
        Self { scale: stroke.peak / peak, rise: ratio * decay, decay }
    }

    /// The transform is `gain` / Π(s + rate), over these rates.
    pub fn rates(self) -> [f64; 5] {
        std::array::from_fn(|term| 1.0 / self.decay + term as f64 / self.rise)
    }

    pub fn gain(self) -> f64 {
        24.0 * self.scale / self.rise.powi(4)
    }

    /// The mean current over the step before `time` and the step after it, or `None` once it is
    /// over. The mean keeps the charge at any step, and has nothing at the Nyquist frequency.
    pub fn mean_current(self, time: f64, step: f64) -> Option<f64> {
        let charge_left = |time: f64| -> f64 {
            let terms = BINOMIAL.into_iter().zip(self.rates());
            terms.map(|(weight, rate)| weight * (-rate * time.max(0.0)).exp() / rate).sum()
        };
        (time - step < DURATION * self.decay).then(|| {
            self.scale * (charge_left(time - step) - charge_left(time + step)) / (2.0 * step)
        })
    }
}
