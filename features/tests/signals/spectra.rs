use std::f64::consts::{SQRT_2, TAU};

use faultwave_features::{
    HarmonicAnalyser, Normalisation, RingingAnalyser, Sampling, clarke, echoes, from_symmetrical,
    laplace_transform, moving_window, phasor, power_in_bands, resample, superimposed, symmetrical,
    with_lead,
};
use num_complex::Complex64;

const RATES: [(f64, f64); 4] = [(80e3, 50.0), (80e3, 60.0), (4_410.0, 50.0), (2e3, 60.0)];

fn sampled(rate: f64, count: usize, signal: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count).map(|n| signal(n as f64 / rate)).collect()
}

#[test]
fn phasors_are_exact_at_any_rate_despite_an_offset() {
    for (rate, frequency) in RATES {
        let sampling = Sampling::new(rate, frequency).unwrap();
        let signal = sampled(rate, sampling.samples_in(1.0), |t| {
            7.0 * SQRT_2 * (TAU * frequency * t + 0.4).cos() + 3.0
        });
        assert!((phasor(&signal, sampling) - Complex64::from_polar(7.0, 0.4)).norm() < 1e-9);
    }
}

#[test]
fn a_short_steady_stretch_is_continued_both_ways() {
    let sampling = Sampling::new(80e3, 60.0).unwrap();
    let steady = sampled(80e3, 2000, |t| (TAU * 60.0 * t + 1.0).sin());
    let continued = with_lead(&steady[900..], 160, 1060, sampling);
    assert_eq!(continued.len(), steady.len());
    assert!(continued.iter().zip(&steady).all(|(a, b)| (a - b).abs() < 1e-9));
    assert!(superimposed(&steady, 160, sampling).iter().all(|change| change.abs() < 1e-9));
}

#[test]
fn harmonics_are_measured_at_any_rate() {
    for (rate, frequency) in RATES {
        let sampling = Sampling::new(rate, frequency).unwrap();
        let signal = sampled(rate, 2000, |t| {
            let angle = TAU * frequency * t;
            1000.0 * angle.sin() + 2.0 * (5.0 * angle).cos() + (11.0 * angle + 1.0).sin()
        });
        let amplitudes = HarmonicAnalyser::new(sampling, 12).unwrap().amplitudes(&signal).unwrap();
        let expected = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];
        assert_eq!(amplitudes.len(), expected.len());
        // A window that is off by under half a sample leaks that share of the harmonics.
        let leak = 3.0 / sampling.samples_per_cycle();
        assert!(amplitudes.iter().zip(expected).all(|(a, b)| (a - b).abs() < leak), "{rate}");
    }
    assert!(HarmonicAnalyser::new(Sampling::new(20e3, 50.0).unwrap(), 200).is_err());
}

#[test]
fn the_two_normalisations_differ_in_their_divisor() {
    // With H = 5 the "mean" is 15 / 5.
    let mut spectra = [[5.0, 5.0, 5.0, 0.0]; 2];
    Normalisation::LargestDeviation.apply(&mut spectra[0]);
    Normalisation::LargestExcess.apply(&mut spectra[1]);
    assert_eq!(spectra, [[2.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0, -1.0], [1.0, 1.0, 1.0, -1.5]]);
}

#[test]
fn ringing_is_found_between_the_bins() {
    for (rate, frequency, decay) in [(1e6, 733.0, 0.0), (75e4, 1_951.0, 300.0), (5e5, 61e3, 2e3)] {
        let sampling = Sampling::new(rate, 50.0).unwrap();
        let length = sampling.samples_in(0.5);
        let signal = sampled(rate, length, |t| {
            100.0 * (TAU * 50.0 * t + 1.0).sin()
                + 5.0 * (-decay * t).exp() * (TAU * frequency * t).cos()
        });
        let ringing =
            RingingAnalyser::new(sampling, length, 250.0).unwrap().dominant(&signal).unwrap();
        assert!((ringing.frequency - frequency).abs() < 4.0, "{ringing:?}");
        assert!(decay > 0.0 || (ringing.amplitude - 5.0).abs() < 0.1, "{ringing:?}");
    }
}

#[test]
fn an_echo_gives_the_fundamental_under_a_stronger_resonance() {
    for (rate, frequency) in [(1e6, 733.0), (75e4, 1_951.0), (5e5, 20e3)] {
        let sampling = Sampling::new(rate, 50.0).unwrap();
        let phase = |height: f64| {
            sampled(rate, sampling.samples_in(0.5), |t| {
                let triangle = (TAU * frequency * t).sin().asin() * (-0.2 * frequency * t).exp();
                height * triangle + 100.0 * (TAU * 50.0 * t + 1.0).sin() + 9.0 * (2e3 * t).sin()
            })
        };
        let found = echoes(&[&phase(4.0), &phase(1.0)], sampling, 480.0..60e3).unwrap();
        assert!(found.iter().all(|echo| (echo.period * frequency - 1.0).abs() < 0.01), "{found:?}");
        assert!((found[0].strength / found[1].strength - 4.0).abs() < 0.4, "{found:?}");
        assert_eq!(echoes(&[&[0.0; 100]], sampling, 480.0..60e3), None);
    }
}

#[test]
fn a_butterworth_filter_has_its_closed_form_step_response() {
    let (sampling, cutoff) = (Sampling::new(1e6, 50.0).unwrap(), 2e3);
    // The step lies halfway between two samples.
    let step = sampled(1e6, 3000, |t| f64::from(t > 999.5e-6));
    let filtered = faultwave_features::butterworth(&step, sampling, 2, cutoff);
    for (sample, found) in filtered.into_iter().enumerate() {
        let angle = (TAU * cutoff * (sample as f64 - 999.5) / 1e6 / 2f64.sqrt()).max(0.0);
        let expected = 1.0 - (-angle).exp() * (angle.cos() + angle.sin());
        assert!((found - expected).abs() < 1e-4, "at {sample}: {found} against {expected}");
    }
}

#[test]
fn resampling_keeps_the_band_and_stops_aliases() {
    let tone = |frequency: f64| move |t: f64| (TAU * frequency * t).sin();
    for (from, to) in [(100e3, 2e3), (4_410.0, 2e3), (2e3, 7_680.0)] {
        let alias = if from > to { 1.0 } else { 0.0 };
        let signal =
            sampled(from, from as usize / 10, |t| tone(690.0)(t) + alias * tone(1_350.0)(t));
        let ours = resample(&signal, from, to);
        let exact = sampled(to, ours.len(), tone(690.0));
        assert!((ours.len() / 4..ours.len() * 3 / 4).all(|n| (ours[n] - exact[n]).abs() < 2e-4));
    }
}

#[test]
fn a_balanced_system_has_one_component() {
    let phases = [0.0, -1.0, 1.0].map(|third| Complex64::cis(0.3 + third * TAU / 3.0));
    let [zero, positive, negative] = symmetrical(phases);
    assert!(zero.norm() + negative.norm() + (positive - phases[0]).norm() < 1e-12);
    assert!((from_symmetrical([zero, positive, negative])[1] - phases[1]).norm() < 1e-12);
    let [ground, alpha, beta] = clarke(phases.map(|phase| phase.re));
    assert!(ground.abs() + (Complex64::new(alpha, beta) - phases[0]).norm() < 1e-12);
}

#[test]
fn a_moving_window_lists_the_newest_first() {
    let channels: [&[f64]; 2] = [&[0.0, 1.0, 2.0, 3.0], &[4.0, 5.0, 6.0, 7.0]];
    assert_eq!(
        moving_window(&channels, 3, 2, 2).unwrap().collect::<Vec<_>>(),
        [3.0, 1.0, 7.0, 5.0]
    );
    assert!(moving_window(&channels, 1, 2, 2).is_none());
}

#[test]
fn the_laplace_transform_of_a_fading_sine_is_the_textbook_one() {
    let (sampling, decay, omega) = (Sampling::new(100e3, 50.0).unwrap(), 400.0, 9000.0);
    let sine = |time: f64| (-decay * time).exp() * (omega * time).sin();
    let signal: Vec<f64> = (0..3000).map(|n| sine(f64::from(n) / 100e3)).collect();
    let points = [500.0, 9000.0, 15000.0].map(|omega| Complex64::new(300.0, omega));
    for (s, found) in points.iter().zip(laplace_transform(&signal, sampling, &points)) {
        let exact = omega / ((s + decay).powi(2) + omega * omega);
        assert!((found / exact - 1.0).norm() < 2e-3, "{found} for {exact}");
    }
}

#[test]
fn a_tone_falls_in_its_own_band() {
    let sampling = Sampling::new(20e3, 50.0).unwrap();
    let tone: Vec<f64> =
        (0..400).map(|n| (40.0 * sampling.angle_step() * f64::from(n)).sin()).collect();
    // Two bands to an octave from 250 Hz, so 2 kHz is the seventh.
    let powers = power_in_bands(&tone, sampling, [250.0, 8000.0], 11);
    assert_eq!((0..11).max_by(|&a, &b| powers[a].total_cmp(&powers[b])), Some(6));
}
