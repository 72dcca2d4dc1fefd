//! When a disturbance reaches a recorder, from the waveforms alone.
//!
//! A scan asks at each instant whether the next samples follow the sinusoid of the last cycle
//! (Chow's predictive test). Around the first instant at which they do not, the onset is put where
//! a split into a quiet and a disturbed stretch is likeliest (the Akaike picker of seismology,
//! applied to the sinusoid's misfit). Both steps scale themselves to the noise that they find.
//! Without noise the onset is then moved to the first sample that leaves the sinusoid, which is the
//! same sample however much of the record comes before.

use crate::Sampling;
use crate::phasor::{RunningFit, peak, superimposed};

/// Departures below this share of a quantity's peak count as rounding.
const RESOLUTION: f64 = 1e-4;
/// Steady harmonics and frequency drift cannot make the misfit grow by this factor.
const PLAIN_GROWTH: f64 = 300.0;
/// Lesser growth counts if it is this factor at least, and so many standard deviations.
const LEAST_GROWTH: f64 = 1.5;
const SIGNIFICANCE: f64 = 5.5;
/// Lesser growth must also stand out from this share of the steady amplitude. Until half a cycle
/// has been seen, harmonics look like a departure; after it, only drift does.
const UNSEEN_HARMONICS: f64 = 0.08;
const DRIFT: f64 = 0.03;

/// The first disturbed sample, or `None` if the record is steady throughout.
///
/// Each group holds channels of one unit, such as the three voltages. At least four samples and
/// an eightieth of a cycle must come before the disturbance.
pub fn arrival(groups: &[&[&[f64]]], sampling: Sampling) -> Option<usize> {
    likeliest_arrival(groups, sampling).and_then(|(sample, certain)| certain.then_some(sample))
}

/// Like [`arrival`], but a disturbance that is lost in noise still gets its best guess.
///
/// Returns the sample and whether it is certain; `None` if the record is too short or all zero.
pub fn likeliest_arrival(groups: &[&[&[f64]]], sampling: Sampling) -> Option<(usize, bool)> {
    let mut search = Search::new(groups, sampling)?;
    let (alarm, score) = search.scan()?;
    let horizon = search.horizon(alarm);
    let rough = search.split(alarm.saturating_sub(horizon), alarm + horizon + horizon / 2);
    // Anchored on the estimate, the second pass no longer depends on where the scan's steps fell.
    let reach = sampling.samples_in(0.125).max(3);
    let onset = search.split(rough.saturating_sub(reach), rough + reach);
    Some((search.first_departure(onset).unwrap_or(onset), score >= 1.0))
}

struct Group<'a> {
    channels: &'a [&'a [f64]],
    fits: Vec<RunningFit>,
    peak: f64,
}

impl Group<'_> {
    /// The largest of the channels' sinusoids over `start..end`.
    fn amplitude(&self, start: usize, end: usize) -> f64 {
        self.fits.iter().map(|fit| fit.amplitude(start, end)).fold(0.0, f64::max)
    }
}

struct Search<'a> {
    groups: Vec<Group<'a>>,
    sampling: Sampling,
    samples: usize,
    cycle: usize,
    /// The first sample with enough before it to fit a sinusoid to.
    earliest: usize,
}

impl<'a> Search<'a> {
    fn new(groups: &[&'a [&'a [f64]]], sampling: Sampling) -> Option<Self> {
        let samples = groups.iter().copied().flatten().map(|channel| channel.len()).min()?;
        let groups: Vec<Group> = groups
            .iter()
            .map(|channels| Group {
                channels,
                fits: channels.iter().map(|_| RunningFit::new(sampling)).collect(),
                peak: channels.iter().map(|channel| peak(channel)).fold(0.0, f64::max),
            })
            .filter(|group| group.peak > 0.0)
            .collect();
        let cycle = sampling.samples_in(1.0);
        (!groups.is_empty()).then(|| Self {
            groups,
            sampling,
            samples,
            cycle,
            earliest: (cycle / 80).max(4),
        })
    }

    /// A disturbance usually comes early, so the record is read only as far as it is needed.
    fn read_to(&mut self, end: usize) {
        for group in &mut self.groups {
            let fits = group.fits.iter_mut().zip(group.channels);
            fits.for_each(|(fit, channel)| fit.read(&channel[..end]));
        }
    }

    /// How far ahead of `now` the sinusoid is trusted.
    fn horizon(&self, now: usize) -> usize {
        (now / 2).min(self.cycle / 4).min(self.samples - now).max(1)
    }

    /// The first instant that scores 1 or more, or else the best one, with its score.
    fn scan(&mut self) -> Option<(usize, f64)> {
        let mut best: Option<(usize, f64)> = None;
        let mut now = self.earliest;
        while now < self.samples {
            self.read_to(now + self.horizon(now));
            let score =
                self.groups.iter().map(|group| self.surprise(group, now)).fold(0.0, f64::max);
            if score >= 1.0 {
                return Some((now, score));
            }
            if best.is_none_or(|(_, best)| score > best) {
                best = Some((now, score));
            }
            now += (self.horizon(now) / 16).max(1);
        }
        best
    }

    /// How badly the samples after `now` are predicted, where 1 is beyond doubt.
    fn surprise(&self, group: &Group, now: usize) -> f64 {
        let (start, end) = (now.saturating_sub(self.cycle), now + self.horizon(now));
        let misfit = |end| group.fits.iter().map(|fit| fit.misfit(start, end)).sum::<f64>();
        let freedom_before = (group.fits.len() * (now - start - 2)) as f64;
        let freedom_after = (group.fits.len() * (end - now)) as f64;
        let before = misfit(now) / freedom_before;
        let after = (misfit(end) - misfit(now)).max(0.0) / freedom_after;
        let growth = |floor: f64| (after + floor * floor) / (before + floor * floor);

        let steady = group.amplitude(start, now).clamp(0.1 * group.peak, group.peak);
        let lesser = growth(steady * if now < self.cycle / 2 { UNSEEN_HARMONICS } else { DRIFT });
        let significance = standard_score(lesser, freedom_after, freedom_before) / SIGNIFICANCE;
        let faint = significance.min((lesser - 1.0) / (LEAST_GROWTH - 1.0));
        let whole = growth(RESOLUTION * group.peak);
        let noise_ruled_out = standard_score(whole, freedom_after, freedom_before) > 4.0;
        let plain = if noise_ruled_out { whole / PLAIN_GROWTH } else { 0.0 };
        faint.max(plain)
    }

    /// The first sample near `onset` that leaves the sinusoid, if the record is free of noise.
    fn first_departure(&self, onset: usize) -> Option<usize> {
        let reach = (self.cycle / 40).max(2);
        let from = onset.saturating_sub(reach).max(self.earliest);
        let (start, end) = (from.saturating_sub(self.cycle), self.samples.min(onset + reach));
        let mut departures = Vec::new();
        for group in &self.groups {
            let misfit: f64 = group.fits.iter().map(|fit| fit.misfit(start, from)).sum();
            let noise = (misfit / (from - start - 2) as f64).sqrt();
            let least = 3.0 * RESOLUTION * group.amplitude(start, from).max(0.01 * group.peak);
            if noise > least / 10.0 {
                return None;
            }
            departures.extend(group.channels.iter().filter_map(|channel| {
                let changes = superimposed(&channel[..end], from, self.sampling);
                changes.iter().position(|change| change.abs() > least)
            }));
        }
        Some(from + departures.into_iter().min()?)
    }

    /// The likeliest first disturbed sample in `from..end`.
    fn split(&mut self, from: usize, end: usize) -> usize {
        let (from, end) = (from.max(self.earliest), end.min(self.samples));
        let start = from.saturating_sub(self.cycle);
        self.read_to(end);
        let mut costs = vec![0.0; end - from];
        for group in &self.groups {
            let floor = (RESOLUTION * group.peak).powi(2);
            let wholes = Vec::from_iter(group.fits.iter().map(|fit| fit.misfit(start, end)));
            for (onset, total) in (from..end).zip(&mut costs) {
                let counts = [onset - start - 2, end - onset].map(|count| count as f64);
                let scales = counts.map(|count| (count * floor).recip());
                // One logarithm serves three channels, whose variances are counted in floors.
                for (fits, wholes) in group.fits.chunks(3).zip(wholes.chunks(3)) {
                    let mut products = [1.0; 2];
                    for (fit, whole) in fits.iter().zip(wholes) {
                        let quiet = fit.misfit(start, onset);
                        products[0] *= 1.0 + quiet * scales[0];
                        products[1] *= 1.0 + (whole - quiet).max(0.0) * scales[1];
                    }
                    *total += counts[0] * products[0].ln() + counts[1] * products[1].ln();
                }
            }
        }
        (from..end).zip(costs).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(from, |(onset, _)| onset)
    }
}

/// Paulson's normal approximation to a ratio of two variance estimates.
fn standard_score(ratio: f64, freedom_above: f64, freedom_below: f64) -> f64 {
    let (above, below) = (2.0 / (9.0 * freedom_above), 2.0 / (9.0 * freedom_below));
    let root = ratio.cbrt();
    ((1.0 - below) * root - (1.0 - above)) / (above + below * root * root).sqrt()
}
