//! Real and complex numbers in every lane, with operators, so that a control reads as its equations.
//!
//! The loops have no branches, and become vector instructions where they are inlined.

use std::ops::{Add, Div, Mul, Sub};

use crate::engine::lanes::{LANES, Lanes, ZERO, pack};
use crate::matrix::Complex;

macro_rules! lanewise {
    ($($visibility:vis fn $name:ident($a:ident, $b:ident) = $result:expr;)+) => {$(
        #[inline(always)]
        $visibility fn $name(mut self, other: T) -> Self {
            let other: Lanes = other.into();
            for lane in 0..LANES {
                let ($a, $b) = (self.0[lane], other.0[lane]);
                self.0[lane] = $result;
            }
            self
        }
    )+};
}

macro_rules! operators {
    ($($operator:ident::$name:ident = $symbol:tt),+) => {$(
        impl<T: Into<Lanes>> $operator<T> for Lanes {
            type Output = Self;
            lanewise!(fn $name(a, b) = a $symbol b;);
        }
    )+};
}

operators!(Add::add = +, Sub::sub = -, Mul::mul = *, Div::div = /);

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

pub(super) trait Bounded<T> {
    fn at_least(self, bound: T) -> Self;
    fn at_most(self, bound: T) -> Self;
}

impl<T: Into<Lanes>> Bounded<T> for Lanes {
    lanewise! {
        fn at_least(value, bound) = if value < bound { bound } else { value };
        fn at_most(value, bound) = if value > bound { bound } else { value };
    }
}

impl Lanes {
    #[inline(always)]
    pub(super) fn sqrt(mut self) -> Self {
        for value in &mut self.0 {
            *value = value.sqrt();
        }
        self
    }

    #[inline(always)]
    pub(super) fn abs(mut self) -> Self {
        for value in &mut self.0 {
            *value = value.abs();
        }
        self
    }
}

/// A phasor, or the space vector α + jβ of three phases.
#[derive(Clone, Copy)]
pub(super) struct Vector {
    pub re: Lanes,
    pub im: Lanes,
}

pub(super) const SINE_OF_A_THIRD_TURN: f64 = 0.866_025_403_784_438_6;

impl Vector {
    pub const ZERO: Self = Self { re: ZERO, im: ZERO };

    pub fn pack<T: Copy>(each: [T; LANES], value: impl Fn(T) -> Complex) -> Self {
        let values = each.map(value);
        Self { re: pack(values, |it| it.re), im: pack(values, |it| it.im) }
    }

    pub fn lane(&self, lane: usize) -> Complex {
        Complex::new(self.re.0[lane], self.im.0[lane])
    }

    /// Clarke's transform, which keeps amplitudes and drops the zero sequence.
    #[inline(always)]
    pub fn of_phases([a, b, c]: [Lanes; 3]) -> Self {
        Self { re: (a + a - b - c) * (1.0 / 3.0), im: (b - c) * (0.5 / SINE_OF_A_THIRD_TURN) }
    }

    #[inline(always)]
    pub fn phases(self) -> [Lanes; 3] {
        let (common, apart) = (self.re * -0.5, self.im * SINE_OF_A_THIRD_TURN);
        [self.re, common + apart, common - apart]
    }

    /// The space vector of a positive- and a negative-sequence phasor, when exp(jωt) is `turn`.
    #[inline(always)]
    pub fn of_sequences([positive, negative]: [Self; 2], turn: Self) -> Self {
        positive * turn + (negative * turn).conj()
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: ZERO - self.im }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }
}

impl Add for Vector {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Vector {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

impl Mul<Lanes> for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Lanes) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}
