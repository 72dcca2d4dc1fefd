use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use faultwave_features::{Sampling, arrival, pole_opening, pole_openings};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

/// Three load currents of peak 1; from sample `onset` phase A also feeds an inductive fault.
#[derive(Clone, Copy, Debug)]
struct Currents {
    rate: f64,
    frequency: f64,
    before: f64,
    inception: f64,
    fault: f64,
    noise: f64,
    harmonics: f64,
}

const PLAIN: Currents = Currents {
    rate: 20e3,
    frequency: 50.0,
    before: 0.02,
    inception: 1.5,
    fault: 5.0,
    noise: 0.0,
    harmonics: 0.0,
};
const NOISE_20_DB: f64 = 0.1 * FRAC_1_SQRT_2;

impl Currents {
    /// The delay in seconds of the arrival that is found.
    fn delay(self, seed: u64) -> Option<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let noise = Normal::new(0.0, self.noise).unwrap();
        let onset = (self.before * self.rate).round();
        let phases = [0.0, 1.0, 2.0].map(|phase| {
            let samples = (0..(onset + 0.021 * self.rate) as usize).map(|n| {
                let time = (n as f64 - onset) / self.rate;
                let angle = TAU * (self.frequency * time - phase / 3.0) + self.inception;
                let fault = self.inception.cos() * (-time / 0.04).exp() - angle.cos();
                (angle - 0.3).sin()
                    + self.harmonics * ((5.0 * angle).sin() + 0.6 * (7.0 * angle + 1.0).sin())
                    + if phase == 0.0 && time > 0.0 { self.fault * fault } else { 0.0 }
                    + noise.sample(&mut random)
            });
            samples.collect::<Vec<f64>>()
        });
        let sampling = Sampling::new(self.rate, self.frequency.round()).unwrap();
        let found = arrival(&[&phases.each_ref().map(Vec::as_slice)], sampling)?;
        Some((found as f64 - onset) / self.rate)
    }

    fn check(self, earliest: f64, latest: f64) {
        for seed in 0..if self.noise > 0.0 { 10 } else { 1 } {
            let delay = self.delay(seed).unwrap_or(f64::NAN);
            assert!((earliest..=latest + 1.01 / self.rate).contains(&delay), "{delay}: {self:?}");
        }
    }
}

#[test]
fn clean_arrivals_are_found_at_every_rate_and_angle() {
    for rate in [2e3, 4_410.0, 80e3, 1e6, 1e7] {
        for (frequency, before) in [(50.0, 0.002), (60.0, 0.002), (50.0, 0.03)] {
            Currents { rate, frequency, before, ..PLAIN }.check(0.0, 5e-6);
            Currents { rate, frequency, before, inception: 0.0, ..PLAIN }.check(0.0, 2e-4);
        }
    }
}

#[test]
fn noise_and_harmonics_only_blur_the_arrival() {
    for (rate, before) in [(2e3, 0.02), (20e3, 0.02), (80e3, 0.002), (80e3, 0.1)] {
        for (noise, harmonics) in [(NOISE_20_DB, 0.0), (0.0, 0.04), (0.01, 0.04)] {
            let currents = Currents { rate, before, noise, harmonics, ..PLAIN };
            currents.check(-5e-4, 3e-4);
            Currents { inception: 0.0, ..currents }.check(-5e-4, 2e-3);
        }
    }
    Currents { fault: 0.3, noise: NOISE_20_DB, ..PLAIN }.check(-1e-3, 3e-3);
    Currents { frequency: 50.4, before: 0.5, ..PLAIN }.check(0.0, 1e-4);
}

#[test]
fn a_steady_record_has_no_arrival() {
    for rate in [2e3, 20e3, 200e3] {
        for (noise, harmonics) in [(0.0, 0.0), (NOISE_20_DB, 0.0), (0.0, 0.04), (0.01, 0.04)] {
            let steady = Currents { rate, noise, harmonics, fault: 0.0, frequency: 50.05, ..PLAIN };
            assert!((0..10).all(|seed| steady.delay(seed).is_none()), "{steady:?}");
        }
    }
}

#[test]
fn the_arrival_moves_with_the_record() {
    for inception in [0.0, 0.08, 1.5, 3.06] {
        let delay = |before| Currents { rate: 80e3, before, inception, ..PLAIN }.delay(0).unwrap();
        assert!([0.0015, 0.00333, 0.011, 0.05].iter().all(|&before| delay(before) == delay(0.002)));
    }
}

#[test]
fn a_pole_opens_where_its_current_ends() {
    let sampling = Sampling::new(100e3, 50.0).unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (noise, tolerance) in [(0.0, 1), (NOISE_20_DB, 70)] {
        let noise = Normal::new(0.0, noise).unwrap();
        let mut current = |gain_after: f64| -> Vec<f64> {
            let gain = |n| if n < 3000 { 1.0 } else { gain_after };
            (0..4200)
                .map(|n| gain(n) * (TAU * n as f64 / 2e3).sin() + noise.sample(&mut random))
                .collect()
        };
        assert!(pole_opening(&current(0.0), sampling).unwrap().abs_diff(3000) <= tolerance);
        assert_eq!(pole_opening(&current(1.0), sampling), None);
        assert_eq!(pole_opening(&current(0.3), sampling), None);
    }
}

#[test]
fn a_pole_whose_current_noise_covers_opens_with_the_first_that_shows() {
    let sampling = Sampling::new(100e3, 50.0).unwrap();
    let (mut random, noise) =
        (ChaCha8Rng::seed_from_u64(2), Normal::new(0.0, NOISE_20_DB).unwrap());
    let mut current = |peak: f64, opening: i32| -> Vec<f64> {
        let signal = |n: i32| peak * (TAU * f64::from((n - opening).min(0)) / 2e3).sin();
        (0..2500).map(|n| signal(n) + noise.sample(&mut random)).collect()
    };
    let (a, faint, c) = (current(5.0, 650), current(0.5, 50), current(2.0, 570));
    assert_eq!(pole_opening(&faint, sampling), None);
    let found = pole_openings([&a, &faint, &c], sampling).map(Option::unwrap);
    assert!(found[0].abs_diff(650) < 30 && found[2].abs_diff(570) < 30, "{found:?}");
    assert_eq!(found[1], found[2]);

    // A pole that goes on conducting is not taken for open, even just above the noise.
    for peak in [0.15, 1.0] {
        assert_eq!(pole_openings([&a, &current(peak, 9999), &c], sampling)[1], None);
    }
    assert_eq!(pole_openings([&faint; 3], sampling), [None; 3]);
}

#[test]
fn an_opening_echoes_after_the_round_trip() {
    // The current of pole A stops falling at sample 300. The line returns -0.8 of what enters it.
    let (round_trip, surge_impedance) = (217, 300.0);
    let current: Vec<f64> = (0..6000).map(|n| f64::from(300 - n).max(0.0)).collect();
    let (mut leaving, mut voltage) = (Vec::new(), Vec::new());
    for n in 0..6000_usize {
        let change = surge_impedance * n.saturating_sub(300) as f64;
        let returning = n.checked_sub(round_trip).map_or(0.0, |then| -0.8 * leaving[then]);
        leaving.push(returning + 2.0 * change);
        voltage.push(returning + change);
    }
    let (idle, sampling) = (vec![0.0; 6000], Sampling::new(1e6, 50.0).unwrap());
    let found = faultwave_features::opening_echoes(
        [&voltage, &idle, &idle],
        [&current, &idle, &idle],
        [300; 3],
        sampling,
    );
    assert!((found.unwrap().first - 217e-6).abs() < 0.1e-6, "{found:?}");
}

#[test]
fn a_faint_echo_is_found_behind_a_junction() {
    // The junction returns -0.6 after 667 samples, and the cable's far end 0.08 after 115 more.
    let (idle, sampling) = (vec![0.0; 9000], Sampling::new(1e6, 50.0).unwrap());
    let current: Vec<f64> = (0..9000).map(|n| f64::from(1500 - n).max(0.0)).collect();
    for (gap, depth, expected) in [(46, -0.03, 46.0), (90, -0.03, 90.0), (46, 0.0, 6.0)] {
        let (mut leaving, mut voltage) = (Vec::new(), Vec::new());
        for n in 0..9000_usize {
            let echoes = [(667, -0.6), (667 + gap, depth), (667 + 115, 0.08)];
            let echo = |(delay, share)| Some(share * leaving[n.checked_sub(delay)?]);
            let returning: f64 = echoes.into_iter().filter_map(echo).sum();
            let change = 300.0 * n.saturating_sub(1500) as f64;
            leaving.push(returning + 2.0 * change);
            voltage.push(returning + change);
        }
        let (voltages, currents) = ([&voltage[..], &idle, &idle], [&current[..], &idle, &idle]);
        let rough = faultwave_features::opening_echoes(voltages, currents, [1500; 3], sampling);
        let found = faultwave_features::echo_beyond_junction(
            voltages,
            currents,
            [1500; 3],
            &rough.unwrap(),
            sampling,
        );
        assert!((1e6 * found.unwrap() - expected).abs() < 1.0, "{gap}: {found:?}");
    }
}
