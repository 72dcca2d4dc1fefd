//! Newton's method for V·conj(Y·V − J) = S, in polar coordinates (Tinney and Hart, 1967).
//!
//! A terminal without a working voltage, such as a cable's sheath, has no angle to speak of. Its
//! equation is the linear Y·V = J, in rectangular coordinates.

use nalgebra::{Matrix2, Vector2};

use crate::circuit::Terminal;
use crate::matrix::Complex;
use crate::nodal::Pattern;

const MOST_ITERATIONS: usize = 40;
/// In radians, and as a share of a voltage. A longer step from a poor guess can find the solution
/// at low voltage, which no network is run at.
const LONGEST_STEP: [f64; 2] = [1.0, 0.25];
/// After a step this short, the error is about its square.
const LAST_STEP: f64 = 1e-7;

/// What is given at a terminal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    Current,
    Power,
    /// The active power, and the voltage's magnitude.
    Magnitude,
    Voltage,
}

/// One terminal's equation.
#[derive(Clone, Copy)]
pub(super) struct Balance {
    pub held: Held,
    pub voltage: Complex,
    /// The diagonal of Y.
    pub admittance: Complex,
    /// J and S, both injected.
    pub current: Complex,
    pub power: Complex,
    /// The left side less the right. Once solved, the power that holds the voltage.
    pub lack: Complex,
}

impl Balance {
    pub fn new(voltage: Complex) -> Self {
        let held = if voltage == Complex::ZERO { Held::Current } else { Held::Power };
        let [admittance, current, power, lack] = [Complex::ZERO; 4];
        Self { held, voltage, admittance, current, power, lack }
    }

    /// What the equation is multiplied by, and what the unknowns are relative to.
    fn scale(&self) -> Complex {
        if self.held == Held::Current { Complex::ONE } else { self.voltage }
    }

    /// Whether the equations for P and for Q apply.
    fn equations(&self) -> Vector2<f64> {
        Vector2::new(self.held < Held::Voltage, self.held < Held::Magnitude).map(f64::from)
    }

    /// How P and Q change with the angle and the magnitude of the voltage at `other`.
    fn slopes(&self, admittance: Complex, other: &Self, own: Complex) -> Matrix2<f64> {
        let through = self.scale() * (admittance * other.scale()).conj();
        let (angle, magnitude) = (Complex::I * (own - through), own + through);
        Matrix2::from_diagonal(&self.equations())
            * Matrix2::new(angle.re, magnitude.re, angle.im, magnitude.im)
    }
}

/// `mutual` has Y below and above the diagonal, for each of the pattern's rows. If there is no
/// solution, the error is the terminal whose voltage has fallen furthest.
pub(super) fn solve(
    pattern: &Pattern,
    mutual: &[[Complex; 2]],
    balances: &mut [Balance],
) -> Result<(), Terminal> {
    let start = balances.to_vec();
    iterate(pattern, mutual, balances).or_else(|weakest| {
        // From a flat start, wide angles lead the magnitudes astray. So find the angles first.
        for (balance, start) in balances.iter_mut().zip(&start) {
            let held = if start.held == Held::Power { Held::Magnitude } else { start.held };
            *balance = Balance { held, ..*start };
        }
        iterate(pattern, mutual, balances).map_err(|_| weakest)?;
        balances.iter_mut().zip(&start).for_each(|(balance, start)| balance.held = start.held);
        iterate(pattern, mutual, balances)
    })
}

fn iterate(
    pattern: &Pattern,
    mutual: &[[Complex; 2]],
    balances: &mut [Balance],
) -> Result<(), Terminal> {
    let first: Vec<f64> = balances.iter().map(|balance| balance.voltage.norm()).collect();
    let (mut weakest, mut excess) = (None, f64::INFINITY);
    for _ in 0..MOST_ITERATIONS {
        find_lacks(pattern, mutual, balances);
        if excess * LONGEST_STEP[0] < LAST_STEP {
            return Ok(());
        }
        let steps = steps(pattern, mutual, balances);
        let polar = steps.iter().zip(&*balances).filter(|(_, it)| it.held != Held::Current);
        let excesses =
            polar.flat_map(|(step, _)| [0, 1].map(|at| step[at].abs() / LONGEST_STEP[at]));
        let longest = excesses.max_by(f64::total_cmp).unwrap_or(0.0);
        // The steps shrink until the voltages collapse, and mean nothing from then on.
        if longest > excess || longest.is_nan() {
            weakest.get_or_insert_with(|| lowest(balances, &first));
        }
        excess = longest;
        for (balance, step) in balances.iter_mut().zip(steps) {
            let step = step / excess.max(1.0);
            match balance.held {
                Held::Current => balance.voltage += Complex::new(step[1], step[0]),
                _ => balance.voltage *= Complex::from_polar(1.0 + step[1], step[0]),
            }
        }
    }
    Err(weakest.unwrap_or_else(|| lowest(balances, &first)))
}

fn lowest(balances: &[Balance], first: &[f64]) -> Terminal {
    let live = (1..balances.len()).filter(|&terminal| balances[terminal].held != Held::Current);
    let share = |&terminal: &Terminal| balances[terminal].voltage.norm() / first[terminal];
    live.min_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or(1)
}

fn find_lacks(pattern: &Pattern, mutual: &[[Complex; 2]], balances: &mut [Balance]) {
    let mut currents: Vec<Complex> =
        balances.iter().map(|it| it.admittance * it.voltage - it.current).collect();
    for (pivot, slots) in &pattern.pivots {
        for slot in slots.clone() {
            let (row, [below, above]) = (pattern.rows[slot], mutual[slot]);
            currents[row] += below * balances[*pivot].voltage;
            currents[*pivot] += above * balances[row].voltage;
        }
    }
    for (balance, current) in balances.iter_mut().zip(currents) {
        balance.lack = balance.scale() * current.conj() - balance.power;
    }
}

/// The change of each angle and magnitude, by Gauss's elimination of the Jacobian in 2 × 2 blocks.
fn steps(pattern: &Pattern, mutual: &[[Complex; 2]], balances: &[Balance]) -> Vec<Vector2<f64>> {
    let (mut diagonal, mut steps) = (Vec::new(), Vec::new());
    for balance in balances {
        let is_polar = f64::from(balance.held != Held::Current);
        let slopes =
            balance.slopes(balance.admittance, balance, is_polar * (balance.lack + balance.power));
        diagonal.push(slopes + Matrix2::from_diagonal(&balance.equations().map(|it| 1.0 - it)));
        steps.push(
            -Vector2::new(balance.lack.re, balance.lack.im).component_mul(&balance.equations()),
        );
    }
    let mut blocks = Vec::with_capacity(mutual.len());
    for (pivot, slots) in &pattern.pivots {
        blocks.extend(slots.clone().map(|slot| {
            let (row, pivot) = (&balances[pattern.rows[slot]], &balances[*pivot]);
            let [below, above] = mutual[slot];
            [row.slopes(below, pivot, Complex::ZERO), pivot.slopes(above, row, Complex::ZERO)]
        }));
    }
    for (pivot, slots) in &pattern.pivots {
        diagonal[*pivot] = diagonal[*pivot].try_inverse().unwrap_or(Matrix2::repeat(f64::NAN));
        for a in slots.clone() {
            let (row, multiplier) = (pattern.rows[a], blocks[a][0] * diagonal[*pivot]);
            steps[row] = steps[row] - multiplier * steps[*pivot];
            for b in slots.clone() {
                let (column, fill) = (pattern.rows[b], multiplier * blocks[b][1]);
                match (pattern.slot(row, column), pattern.slot(column, row)) {
                    (Some(slot), _) => blocks[slot][0] -= fill,
                    (_, Some(slot)) => blocks[slot][1] -= fill,
                    _ => diagonal[row] -= fill,
                }
            }
        }
    }
    for (pivot, slots) in pattern.pivots.iter().rev() {
        let known: Vector2<f64> =
            slots.clone().map(|at| blocks[at][1] * steps[pattern.rows[at]]).sum();
        steps[*pivot] = diagonal[*pivot] * (steps[*pivot] - known);
    }
    steps
}
