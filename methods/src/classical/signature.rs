//! The faulted line by matching: each line's computed signature against the measured changes.
//!
//! A fault's current is unknown, so at each place it is fitted to the changes, sequence by sequence.
//! The misfit is what that leaves, and the reactive power that the fault would have to take.

use num_complex::Complex64;

use crate::network::{AMBIGUOUS, Changes, Channels, KnownNetwork};
use crate::source::Place;
use crate::{Answers, Cases, Prediction, Result, Task};
use faultwave_cases::Scenario;

/// Each line is tried at its ends and at so many steps between them.
const STEPS: usize = 40;
const CYCLES: f64 = 2.0;
/// A change is taken to be in error by this share of itself, and the fault's power by this angle.
const CHANGE_ERROR: f64 = 0.03;
const POWER_ERROR: f64 = 0.05;
/// No sequence is trusted to less than this share of the positive one's change.
const FLOOR: f64 = 1e-3;
/// Another line fits nearly as well within this misfit, and none fits beyond this one a change.
const MARGIN: f64 = 1.0;
const MOST_MISFIT: f64 = 30.0;

/// What an ampere of each sequence that is drawn at one place does.
struct Signature {
    line: usize,
    changes: Changes,
    voltage: Complex64,
    impedances: [Complex64; 3],
}

pub(super) fn answer(scenario: &Scenario, cases: &Cases, recorders: &[String]) -> Result<Answers> {
    let (network, channels) = (KnownNetwork::on_paper(scenario)?, Channels::of(cases, recorders)?);
    let (wiring, mut lines, mut signatures) = (network.wiring(&channels)?, Vec::new(), Vec::new());
    for (line, (name, circuit)) in network.circuits().into_iter().enumerate() {
        let place = |share| Place::Line { name: name.to_owned(), circuit, share };
        lines.extend(place(0.0).line());
        for at in (0..=STEPS).filter_map(|step| network.at(&place(step as f64 / STEPS as f64))) {
            // The fault's current is then measured against the voltage there.
            let changes = network.changes(&wiring, &at, [Complex64::cis(at.voltage.arg()); 3]);
            signatures.push(Signature {
                line,
                changes,
                voltage: at.voltage.norm().into(),
                impedances: at.impedances,
            });
        }
    }
    let predict = |changes: &Changes| {
        let (weights, mut misfits) = (weights(changes), vec![f64::MAX; lines.len()]);
        for signature in &signatures {
            misfits[signature.line] =
                misfits[signature.line].min(signature.misfit(changes, &weights));
        }
        let best = (0..lines.len()).min_by(|&a, &b| misfits[a].total_cmp(&misfits[b])).unwrap_or(0);
        let rivals = misfits.iter().filter(|&&misfit| misfit < misfits[best] + MARGIN).count();
        let unlike = misfits[best] > MOST_MISFIT * changes.each.len() as f64;
        let warning = (changes.doubt())
            .or(unlike.then_some("no line's signature fits the records"))
            .or((rivals > 1).then_some(AMBIGUOUS));
        Ok(Prediction { warning, ..Task::Line.naming(&lines[best])? })
    };
    if lines.is_empty() {
        return Err(cases.error("the scenario has no line; give that of this network"));
    }
    let predictions = channels.map(cases, CYCLES, predict)?.into_iter().map(|it| it?).collect();
    Ok(Answers::new(channels.recorders()[0], predictions))
}

/// One over the variance of each change in each sequence.
fn weights(changes: &Changes) -> Vec<[f64; 3]> {
    let weights = changes.each.iter().map(|it| {
        let least = it.noise + (FLOOR * it.added[1]).norm_sqr() + 1e-12;
        it.added.map(|added| 1.0 / ((CHANGE_ERROR * added).norm_sqr() + least))
    });
    weights.collect()
}

impl Signature {
    fn misfit(&self, measured: &Changes, weights: &[[f64; 3]]) -> f64 {
        let (mut misfit, mut supplied, mut lost) = (0.0, Complex64::ZERO, Complex64::ZERO);
        for sequence in 0..3 {
            let (mut product, mut own) = (Complex64::ZERO, f64::MIN_POSITIVE);
            for ((computed, measured), weight) in
                self.changes.each.iter().zip(&measured.each).zip(weights)
            {
                let (computed, measured) = (computed.added[sequence], measured.added[sequence]);
                product += weight[sequence] * computed.conj() * measured;
                own += weight[sequence] * computed.norm_sqr();
                misfit += weight[sequence] * measured.norm_sqr();
            }
            let current = product / own;
            misfit -= own * current.norm_sqr();
            // A current that no recorder can see is not known.
            lost += self.impedances[sequence] * (current.norm_sqr() - 4.0 / own).max(0.0);
            if sequence == 1 {
                supplied = self.voltage * current.conj();
            }
        }
        let taken = (supplied - lost) / (POWER_ERROR * supplied.norm());
        misfit + taken.im.powi(2) + taken.re.min(0.0).powi(2)
    }
}
