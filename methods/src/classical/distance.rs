//! A directional distance relay that reaches to the end of its line.
//!
//! The direction is that of −ΔV/ΔI against 45°, at which a load that the line feeds is still behind.
//! The mho circle is polarised by the voltage before the fault, and the quadrilateral's reactance
//! line by the change in the current.

use faultwave_cases::Scenario;
use num_complex::Complex64;

use super::case_lines::CaseLines;
use crate::extractor::FaultLoop;
use crate::network::{Changes, Channels, Relay};
use crate::waveforms::Quantity;
use crate::{Answers, Cases, Prediction, Result, Zone};

const CYCLES: f64 = 2.0;
/// The quadrilateral reaches sideways by so many times the line's impedance, and by no more than
/// this share of the load's.
const RESISTIVE_REACH: f64 = 4.5;
const LOAD_SHARE: f64 = 0.8;

/// The shape of a relay's zone in the plane of impedance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Characteristic {
    Mho,
    Quadrilateral,
}

impl Characteristic {
    pub(super) fn answer(
        self,
        scenario: &Scenario,
        cases: &Cases,
        recorder: &str,
    ) -> Result<Answers> {
        let (route, _) = Relay::route(scenario, recorder).map_err(|it| cases.error(it.reason()))?;
        let lines = CaseLines::of(&scenario.along(&route)?, cases, false)?;
        let channels =
            Channels(vec![(recorder.to_owned(), vec![Quantity::Voltage, Quantity::Current])]);
        let measured = channels.map(cases, CYCLES, Changes::clone)?.into_iter().enumerate();
        let predictions = measured.map(|(case, changes)| {
            let (changes, route) = (changes?, &lines.get(case).route);
            let zone = Some(self.zone(&changes, route.impedances_to(route.length())));
            Ok(Prediction { zone, warning: changes.doubt(), ..Prediction::default() })
        });
        Ok(Answers::new(recorder, predictions.collect()))
    }

    /// On a line of this positive- and zero-sequence impedance.
    fn zone(self, changes: &Changes, [line, zero]: [Complex64; 2]) -> Zone {
        let (voltage, current) = (&changes.each[0], &changes.each[1]);
        let turn = Complex64::cis(std::f64::consts::FRAC_PI_4);
        let torque = |s: usize| (voltage.added[s] * (turn * current.added[s]).conj()).re;
        if torque(1) + torque(2) >= 0.0 {
            return Zone::Behind;
        }
        let seen = FaultLoop::new(voltage, current, zero / line - 1.0);
        let short_of_reach = line * seen.current - seen.voltage;
        let is_inside = match self {
            Self::Mho => (short_of_reach * seen.voltage_before.conj()).re > 0.0,
            Self::Quadrilateral => {
                let aside = (seen.voltage / seen.current * line.conj()).im / line.im;
                let load = (voltage.before / current.before).norm();
                (short_of_reach * seen.change.conj()).im > 0.0
                    && aside.abs() < (RESISTIVE_REACH * line.norm()).min(LOAD_SHARE * load)
            }
        };
        if is_inside { Zone::Inside } else { Zone::Beyond }
    }
}
