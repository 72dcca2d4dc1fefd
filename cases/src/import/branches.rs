//! A case's branches as lines, transformers, series capacitors and breakers.
//!
//! What a load flow does not need is filled in by the rules of the package `emtiop` (IEEE P3743).

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::study::{Branch, Study, Windings};
use super::writer::{Elements, Keys};

/// In km/s.
const SPEED_OF_LIGHT: f64 = 299_792.458;
/// Against the speed of light: on an overhead line, and in a cable of permittivity 2.8.
const OVERHEAD_SPEED: f64 = 0.965;
const CABLE_SPEED: f64 = 0.6;
/// In ohms: the surge impedance of a line without charging, and that below which it is a cable.
const USUAL_SURGE: f64 = 400.0;
const CABLE_SURGE: f64 = 100.0;
/// R0/R1, X0/X1 and B0/B1.
const ZERO_SEQUENCE: [f64; 3] = [2.0, 3.0, 0.6];
/// Less than 0.001% on 100 MVA is a closed switch.
const LEAST_IMPEDANCE: f64 = 1e-7;
/// Per unit, along one line.
const NEGLIGIBLE_DROP: f64 = 1e-6;
/// Where a transformer has no rating.
const USUAL_MVA: f64 = 100.0;

pub(super) const LINE_RULES: &str = "A branch is taken as the exact pi of a transposed line, and \
    converted to values for each km. Unless the case gives them: the length is that over which waves \
    at 0.965 times the speed of light give its X and B; below a surge impedance of 100 ohms it is a \
    cable, with waves at 0.6 times the speed of light; R0 = 2 R1, X0 = 3 X1 and B0 = 0.6 B1; and a \
    line without charging has a surge impedance of 400 ohms, with reactors that cancel it. Parallel \
    lines are not coupled.";
pub(super) const TRANSFORMER_RULES: &str = "Taps are in `from_kv`, and stay fixed. Unless the case \
    gives a vector group, both windings are earthed stars, or one is a delta where the shift is an odd \
    multiple of 30 degrees. Cores do not saturate, and any magnetising current is among the shunts. A \
    branch that cannot be a line, such as a bare reactance, is a transformer too.";

/// A line that faults can be put on.
pub(super) struct Line {
    pub name: String,
    pub ends: [usize; 2],
    pub length_km: f64,
    /// Whether the case gives its charging, so that its length is more than a guess.
    pub is_charged: bool,
}

/// Adds every branch, and returns the lines that are closed at both ends.
pub(super) fn add_all(study: &Study, elements: &mut Elements) -> Vec<Line> {
    let (mut lines, mut negative) = (Vec::new(), Vec::new());
    for branch in &study.branches {
        let (mut branch, name) = (branch.clone(), study.branch_name(branch));
        if branch.impedance.re < 0.0 {
            branch.impedance.re = 0.0;
            negative.push(name.clone());
        }
        let is_level = branch.winding.is_none()
            && study.buses[branch.ends[0]].kv == study.buses[branch.ends[1]].kv;
        match PerKm::of(study, &branch).filter(|_| is_level) {
            Some(line) => lines.extend(add_line(study, &branch, &line, elements)),
            None => add_lumped(study, &branch, is_level, elements),
        }
    }
    elements.warn_of("a negative resistance was set to zero, which changes the load flow a little, in the branches", &negative);
    lines
}

/// A line's length and its values for each km, in ohms and siemens.
struct PerKm {
    length: f64,
    impedance: Complex64,
    susceptance: f64,
    /// Per unit, at each end of its exact pi. The conductance is the loss of the charging current.
    charging: Complex64,
}

impl PerKm {
    fn of(study: &Study, branch: &Branch) -> Option<Self> {
        let ohms = study.buses[branch.ends[0]].kv.powi(2);
        let series = branch.impedance * ohms;
        let given = 2.0 * branch.charging[0].im.min(branch.charging[1].im) / ohms;
        if series.im <= 0.0
            || branch.impedance.norm() < LEAST_IMPEDANCE
            || (given <= 0.0 && series.re == 0.0)
        {
            return None;
        }
        let omega = TAU * study.frequency_hz;
        let shunt = match branch.length_km {
            _ if given > 0.0 => given,
            Some(length) if length != 1.0 && series.im / length < 1.0 => {
                (omega * length / (OVERHEAD_SPEED * SPEED_OF_LIGHT)).powi(2) / series.im
            }
            _ => series.im / (USUAL_SURGE * study.ohm_scale).powi(2),
        };
        // The pi has Z = z·sinh θ/θ and Y = y·tanh(θ/2)/(θ/2), where θ² = z·y.
        let theta = 2.0 * ((series * Complex64::I * shunt).sqrt() / 2.0).asinh();
        let (impedance, susceptance) = match theta.norm() > 1e-4 {
            true => {
                (series * theta / theta.sinh(), (shunt * theta / 2.0 / (theta / 2.0).tanh()).re)
            }
            false => (series, shunt),
        };
        let exact = (impedance * Complex64::I * susceptance).sqrt() / 2.0;
        let mut charging = Complex64::I * susceptance * ohms / 2.0 * exact.tanh() / exact;
        if (charging.re * branch.impedance).norm() < NEGLIGIBLE_DROP {
            charging = Complex64::I * shunt * ohms / 2.0;
        }
        let is_cable = (impedance.im / susceptance).sqrt() < CABLE_SURGE * study.ohm_scale;
        let light_km = SPEED_OF_LIGHT * (impedance.im * susceptance).sqrt() / omega;
        // A case that was converted from per unit has 1 km for every line.
        let is_credible =
            |length: &f64| *length != 1.0 && (0.1..=1.05).contains(&(length / light_km));
        let speed = if is_cable { CABLE_SPEED } else { OVERHEAD_SPEED };
        let length = branch.length_km.filter(is_credible).unwrap_or(speed * light_km);
        (length >= 0.001 && theta.norm() < 1.0).then(|| Self {
            length,
            impedance: Complex64::new(impedance.re.max(0.0), impedance.im) / length,
            susceptance: susceptance / length,
            charging,
        })
    }
}

fn ends(study: &Study, branch: &Branch) -> Keys {
    let [from, to] = branch.ends.map(|bus| &*study.buses[bus].name);
    Keys::default().text("from", from).text("to", to)
}

fn add_line(study: &Study, branch: &Branch, line: &PerKm, elements: &mut Elements) -> Option<Line> {
    let PerKm { length, impedance, susceptance, .. } = *line;
    let ohms = study.buses[branch.ends[0]].kv.powi(2);
    let [r0, x0, b0] = ZERO_SEQUENCE;
    let zero = branch
        .zero_impedance
        .map_or(Complex64::new(r0 * impedance.re, x0 * impedance.im), |zero| zero * ohms / length);
    let zero_susceptance =
        branch.zero_susceptance.map_or(b0 * susceptance, |zero| zero / ohms / length);
    let nanofarads = 1e9 / (TAU * study.frequency_hz);
    let line_type = (Keys::default().text("kind", "sequence"))
        .number("r1_ohm_per_km", impedance.re)
        .number("x1_ohm_per_km", impedance.im)
        .number("c1_nf_per_km", susceptance * nanofarads)
        .number("r0_ohm_per_km", zero.re)
        .number("x0_ohm_per_km", zero.im)
        .number("c0_nf_per_km", zero_susceptance * nanofarads);
    let name = elements.add("line_type", &study.branch_name(branch), line_type);
    let mut keys = ends(study, branch).number("length_km", length).text("type", &name);
    // Bergeron's model lumps the resistance, which must be small against the surge impedance.
    let loss = |z: Complex64, b: f64| z.re * length / (z.im / b).sqrt();
    if (loss(impedance, susceptance) > 0.045 || loss(zero, zero_susceptance) > 0.18)
        && impedance.re.min(zero.re) > 1e-5
    {
        keys = keys.text("model", "distributed");
    }
    elements.add("line", &name, keys.enabled(branch.in_service));
    for end in (0..2).filter(|_| branch.in_service) {
        let bus = branch.ends[end];
        if branch.is_open[end] && study.buses[bus].in_service {
            let keys = Keys::default().text("bus", &study.buses[bus].name).text("line", &name);
            elements.add("breaker", &name, keys.flag("open", true));
        }
        let fed = if branch.is_open[end] { branch.ends[1 - end] } else { bus };
        elements.corrections[fed] += branch.charging[end] - line.charging;
    }
    (branch.in_service && branch.is_open == [false; 2]).then_some(Line {
        name,
        ends: branch.ends,
        length_km: length,
        is_charged: branch.charging[0].im > 0.0,
    })
}

fn add_lumped(study: &Study, branch: &Branch, is_level: bool, elements: &mut Elements) {
    let (name, in_service) =
        (study.branch_name(branch), branch.in_service && branch.is_open == [false; 2]);
    let winding = branch.winding.clone().unwrap_or(Windings::new(1.0, 0.0));
    if in_service {
        elements.corrections[branch.ends[0]] += branch.charging[0] / winding.ratio.powi(2);
        elements.corrections[branch.ends[1]] += branch.charging[1];
    }
    let ([from, to], mut impedance) = (branch.ends.map(|bus| &study.buses[bus]), branch.impedance);
    if is_level && impedance.norm() < LEAST_IMPEDANCE {
        let keys =
            Keys::default().text("bus", &from.name).text("to", &to.name).flag("open", !in_service);
        elements.add("breaker", &name, keys.enabled(from.in_service && to.in_service));
        return;
    }
    let mut far = to.name.clone();
    if impedance.im < 0.0 {
        let is_bare = is_level && impedance.re == 0.0;
        // Its resistance and its ratio need a transformer, which needs some reactance.
        let leakage = if is_bare { 0.0 } else { -0.01 * impedance.im };
        far = if is_bare {
            from.name.clone()
        } else {
            elements.unused("series_capacitor", &name) + "-inner"
        };
        let keys = Keys::default().text("from", &far).text("to", &to.name);
        let keys = keys.number("x_ohm", (leakage - impedance.im) * to.kv * to.kv);
        elements.add("series_capacitor", &name, keys.enabled(in_service));
        if is_bare {
            return;
        }
        impedance.im = leakage;
    }
    let rating = winding.rating_mva.unwrap_or(USUAL_MVA);
    let (group, shift) = vector_group(study, branch, &winding);
    let mut keys = (Keys::default().text("from", &from.name).text("to", &far))
        .number("from_kv", from.kv * winding.ratio)
        .number("to_kv", to.kv)
        .number("rating_mva", rating)
        .number("x_percent", 100.0 * rating * impedance.im.max(LEAST_IMPEDANCE))
        .number("r_percent", 100.0 * rating * impedance.re)
        .number("magnetising_percent", 1e-4);
    if group != "YNyn0" {
        keys = keys.text("vector_group", &group);
    }
    if shift.abs() > 1e-9 {
        keys = keys.number("shift_deg", shift);
    }
    elements.add("transformer", &name, keys.enabled(in_service));
}

/// The group, and the part of the shift that its hour does not give.
fn vector_group(study: &Study, branch: &Branch, winding: &Windings) -> (String, f64) {
    let shift = winding.shift_deg;
    let given = winding
        .connections
        .as_deref()
        .map(|it| it.trim().trim_end_matches(|c: char| c.is_ascii_digit()));
    let is_known = |letters: &&str| {
        let letters = letters.to_lowercase();
        ["yn", "y", "d"].iter().any(|first| {
            letters.strip_prefix(first).is_some_and(|rest| ["yn", "y", "d"].contains(&rest))
        })
    };
    let [from, to] = branch.ends.map(|bus| study.buses[bus].kv);
    let low = branch.ends[usize::from(to < from)];
    // A generator's transformer has its delta on the low side, and a load's on the high side.
    let delta_at_low =
        study.generators.iter().any(|generator| generator.bus == low && !generator.is_static);
    let is_star_point = study.buses[branch.ends[1]].name.starts_with("star-");
    let letters = given.filter(is_known).unwrap_or(match (shift - 30.0).rem_euclid(60.0) == 0.0 {
        false => "YNyn",
        true if !is_star_point && delta_at_low == (to < from) => "YNd",
        true => "Dyn",
    });
    let odd = f64::from(letters.matches(['d', 'D']).count() == 1);
    let hours = match letters {
        "YNyn" if shift.rem_euclid(60.0) != 0.0 => 0.0,
        _ => 2.0 * ((shift / 30.0 - odd) / 2.0).round() + odd,
    };
    (format!("{letters}{}", hours.rem_euclid(12.0).abs()), shift - 30.0 * hours)
}
