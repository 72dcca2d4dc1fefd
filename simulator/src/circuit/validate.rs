//! The checks that let everything after them index and divide freely.

use super::validate_events::check_neutral;
use crate::error::{Result, all_positive, none_negative, require};
use crate::model::{
    Bonding, Breaker, Bus, Case, Connection, Flow, Impedance, Line, LineModel, Network, Neutral,
    Point, Recorder, ShuntKind, Source, Transformer, Trigger, Varistor,
};

impl Case {
    /// Checks that every value is possible and every reference exists. Simulating does so too.
    pub fn validate(&self) -> Result<()> {
        let network = &self.network;
        require(all_positive(&[network.frequency]), "the frequency must be positive")?;
        require(self.inception_angle.is_finite(), "the inception angle must be finite")?;
        require(!network.sources.is_empty(), "a network needs a source")?;
        self.reference_bus.iter().try_for_each(|&bus| network.check_bus(bus))?;
        network.sources.iter().try_for_each(|source| network.check_source(source))?;
        network.lines.iter().try_for_each(|line| network.check_line(line))?;
        network.check_shunts_and_capacitors()?;
        network
            .transformers
            .iter()
            .try_for_each(|transformer| network.check_transformer(transformer))?;
        network.breakers.iter().try_for_each(|breaker| network.check_breaker(breaker))?;
        self.all_events().try_for_each(|event| network.check_event(&event))?;
        self.recorders.iter().try_for_each(|recorder| network.check_recorder(recorder))
    }
}

pub(super) fn check_impedances(impedances: &[Impedance]) -> Result<()> {
    require(
        impedances.iter().all(|z| none_negative(&[z.resistance, z.inductance])),
        "a resistance or inductance cannot be negative",
    )
}

fn check_varistor(varistor: &Varistor) -> Result<()> {
    require(
        all_positive(&[varistor.voltage, varistor.current, varistor.exponent - 1.0]),
        "a varistor needs a positive voltage and current, and an exponent above 1",
    )
}

impl Network {
    pub(super) fn check_bus(&self, bus: Bus) -> Result<()> {
        require(bus.index() < self.buses, "a bus belongs to another network")
    }

    fn check_point(&self, point: Point) -> Result<()> {
        match point {
            Point::Bus(bus) => self.check_bus(bus),
            Point::LineEnd(end) => self.check_circuit(end.line, end.circuit),
        }
    }

    pub(super) fn check_circuit(&self, line: usize, circuit: usize) -> Result<()> {
        require(
            self.lines.get(line).is_some_and(|line| circuit < line.circuits.len()),
            "there is no such line, or no such circuit on it",
        )
    }

    fn check_source(&self, source: &Source) -> Result<()> {
        self.check_bus(source.bus)?;
        check_neutral(source.neutral)?;
        source.swing.iter().try_for_each(|&swing| self.check_swing(swing))?;
        require(
            none_negative(&[source.voltage, source.angle.abs()]),
            "a source needs a finite angle, and no negative voltage",
        )?;
        let possible = source
            .distortion
            .iter()
            .all(|part| part.order > 0 && none_negative(&[part.share, part.angle.abs()]));
        require(
            possible,
            "a harmonic needs an order from 1, a finite angle and no negative share",
        )?;
        let power = match source.flow {
            Some(Flow::Power { active, reactive }) => active + reactive,
            Some(Flow::PowerAndVoltage { active }) => active,
            _ => 0.0,
        };
        require(
            power.is_finite() && (source.flow.is_none() || source.voltage > 0.0),
            "a source in a load flow needs finite powers and a positive voltage",
        )?;
        if let Some(inverter) = source.inverter {
            inverter.validate()?;
            require(
                self.sources.iter().all(|other| other.swing.is_none()),
                "an inverter has no steady state in a power swing; remove the swing or the inverter",
            )?;
        }
        check_impedances(&[source.positive, source.zero])
    }

    fn check_line(&self, line: &Line) -> Result<()> {
        line.circuits.iter().flatten().try_for_each(|&bus| self.check_bus(bus))?;
        require(
            3 * line.circuits.len() == line.line_type.phases(),
            "a line needs whole three-phase circuits, and two buses for each",
        )?;
        require(
            all_positive(&[line.length]) && line.length >= 0.1,
            "a line must be at least 0.1 m long",
        )?;
        require(
            none_negative(&[line.earthing_resistance]),
            "an earthing resistance cannot be negative",
        )?;
        require(
            !matches!(line.bonding, Bonding::CrossBonded(0 | 1001..)),
            "a cross-bonded cable has 1 to 1,000 major sections",
        )?;
        require(
            !matches!(line.model, LineModel::Pi(0 | 1001..)),
            "a pi line has 1 to 1,000 sections",
        )
    }

    fn check_shunts_and_capacitors(&self) -> Result<()> {
        for shunt in &self.shunts {
            self.check_point(shunt.at)?;
            check_neutral(shunt.neutral)?;
            let is_possible = |rated| all_positive(&[rated]) && matches!(shunt.at, Point::Bus(_));
            require(
                shunt.constant_power.is_none_or(is_possible),
                "a load of constant power must be on a bus, and needs a positive voltage",
            )?;
            match shunt.kind {
                ShuntKind::Impedance { phase, neutral } => check_impedances(&[phase, neutral])?,
                ShuntKind::Capacitor { capacitance, resistance } => {
                    require(
                        all_positive(&[capacitance]) && none_negative(&[resistance]),
                        "a capacitor needs a positive capacitance, and no negative resistance",
                    )?;
                }
                ShuntKind::Zigzag(zero) => check_impedances(&[zero])?,
                ShuntKind::Arrester(varistor) => {
                    require(shunt.neutral == Neutral::Solid, "an arrester is solidly earthed")?;
                    check_varistor(&varistor)?;
                }
            }
        }
        for capacitor in &self.series_capacitors {
            capacitor.buses.iter().try_for_each(|&bus| self.check_bus(bus))?;
            require(
                all_positive(&[capacitor.capacitance]),
                "a series capacitor needs a positive capacitance",
            )?;
            capacitor.varistor.iter().try_for_each(check_varistor)?;
        }
        Ok(())
    }

    fn check_transformer(&self, transformer: &Transformer) -> Result<()> {
        let Transformer {
            primary,
            secondary,
            clock,
            leakage,
            magnetising_inductance,
            saturation,
            ..
        } = *transformer;
        require(transformer.shift.is_finite(), "a phase shift must be finite")?;
        for winding in [primary, secondary] {
            self.check_bus(winding.bus)?;
            check_neutral(winding.neutral)?;
            require(
                winding.neutral == Neutral::Solid || winding.connection == Connection::EarthedStar,
                "only an earthed star has a neutral",
            )?;
        }
        require(
            all_positive(&[primary.voltage, secondary.voltage, magnetising_inductance]),
            "a transformer needs positive voltages and magnetising inductance",
        )?;
        let one_delta = (primary.connection == Connection::Delta)
            != (secondary.connection == Connection::Delta);
        require(
            clock < 12 && (clock % 2 == 1) == one_delta,
            "a clock number is 0 to 11: odd between a star and a delta, and otherwise even",
        )?;
        let possible = saturation.is_none_or(|core| {
            all_positive(&[
                core.knee_flux,
                core.air_core_inductance,
                magnetising_inductance - core.air_core_inductance,
            ]) && core.residual_flux.iter().all(|flux| flux.abs() <= core.knee_flux)
        });
        require(
            possible,
            "a core needs a positive knee, less residual flux than that, and an air-core inductance below its magnetising inductance",
        )?;
        check_impedances(&[leakage])
    }

    fn check_breaker(&self, breaker: &Breaker) -> Result<()> {
        self.check_bus(breaker.bus)?;
        self.check_point(breaker.to)?;
        if let Point::LineEnd(end) = breaker.to {
            require(
                self.lines[end.line].circuits[end.circuit][end.end as usize] == breaker.bus,
                "a breaker's line must end at its bus",
            )?;
            require(
                self.breakers.iter().filter(|other| other.to == breaker.to).count() == 1,
                "a line's end has one breaker at most",
            )?;
        }
        let possible = breaker.poles.iter().all(|pole| {
            none_negative(&pole.commands)
                && pole.commands.is_sorted_by(|a, b| a < b)
                && pole.closing_angle.is_none_or(f64::is_finite)
        });
        require(possible, "a breaker's commands must come one after another, from time zero on")
    }

    fn check_recorder(&self, recorder: &Recorder) -> Result<()> {
        self.check_point(recorder.at)?;
        let Recorder { sample_rate, before, after, anti_alias, jitter, .. } = *recorder;
        require(
            all_positive(&[sample_rate, anti_alias.cutoff]) && anti_alias.order <= 12,
            "a recorder needs a positive rate and cutoff, and a filter of order 12 at most",
        )?;
        require(
            none_negative(&[before.abs(), after.abs(), jitter, recorder.clock_offset.abs()]),
            "a recorder's times must be finite, and its jitter not negative",
        )?;
        require(
            (1..=1 << 28).contains(&recorder.samples()) && !recorder.channels.is_empty(),
            "a recorder needs a channel, and 1 to 268 million samples",
        )?;
        let sees_currents = matches!(recorder.at, Point::LineEnd(_));
        require(
            sees_currents || !recorder.channels.iter().any(|channel| channel.is_current()),
            "a recorder needs a line to measure currents on",
        )?;
        require(
            recorder.snr_db.is_none_or(f64::is_finite)
                && recorder.bits.is_none_or(|bits| (2..=32).contains(&bits)),
            "a recorder needs a finite noise level, and 2 to 32 bits",
        )?;
        for input in recorder.channels.iter().map(|&channel| recorder.input(channel)) {
            require(
                input.gain_error.is_finite() && input.angle_error.abs() <= 1.0,
                "a gain error must be finite, and an angle error within a radian",
            )?;
            require(
                input.range.map_or(recorder.bits.is_none(), |range| all_positive(&[range])),
                "a converter's range must be positive, and given with its bits",
            )?;
        }
        if let Some(ct) = recorder.current_transformer {
            let possible =
                all_positive(&[ct.ratio, ct.knee_voltage, ct.exponent - 1.0, ct.burden.resistance])
                    && ct.remanence.iter().all(|share| share.abs() <= 1.0);
            require(
                possible,
                "a current transformer needs a positive ratio, knee and burden, an exponent above 1, and remanence within the knee",
            )?;
            check_impedances(&[ct.burden])?;
        }
        let possible = recorder.voltage_transformer.is_none_or(|cvt| {
            all_positive(&[
                cvt.tuned_frequency,
                cvt.capacitance,
                cvt.resistance,
                cvt.burden,
                cvt.stray_capacitance,
            ])
        });
        require(possible, "every value of a capacitive voltage transformer must be positive")?;
        let Some(Trigger::FirstPole(index) | Trigger::LastPole(index)) = recorder.trigger else {
            return Ok(());
        };
        let opens = |breaker: &Breaker| {
            breaker.poles.iter().any(|pole| pole.commands.len() > usize::from(!pole.closed))
        };
        require(
            self.breakers.get(index).is_some_and(opens),
            "a recorder's trigger must be a breaker that opens",
        )
    }
}
