//! The kinds of value that keys take. Each checks its own range as it is read.

use std::borrow::Cow;
use std::ops::Deref;

use faultwave_simulator::FaultType;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// Gives a type a JSON Schema that is written out wherever the type is used.
macro_rules! inline_schema {
    ($type:ty, $schema:tt) => {
        impl JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    };
}

/// A number that is known to lie in its range.
pub(crate) trait Quantity: Copy {
    fn get(self) -> f64;
}

/// A [`Quantity`] that may have been left out.
pub(crate) trait OptionalQuantity {
    fn get(self) -> Option<f64>;
    fn get_or(self, default: f64) -> f64;
}

impl<Q: Quantity> OptionalQuantity for Option<Q> {
    fn get(self) -> Option<f64> {
        self.map(Q::get)
    }

    fn get_or(self, default: f64) -> f64 {
        self.map_or(default, Q::get)
    }
}

macro_rules! quantity {
    ($name:ident, $least:expr, $most:expr, $range:literal) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name(f64);

        impl Quantity for $name {
            fn get(self) -> f64 {
                self.0
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
                within(f64::deserialize(reader)?, $least, $most, $range).map(Self)
            }
        }

        inline_schema!($name, { "type": "number", "minimum": $least, "maximum": $most });
    };
}

quantity!(Number, -1e12, 1e12, "a finite number");
quantity!(NonNegative, 0.0, 1e12, "0 or more");
quantity!(Positive, 1e-15, 1e12, "a number above 0");
quantity!(AtLeastOne, 1.0, 1e6, "1 or more");
quantity!(SignedShare, -1.0, 1.0, "a share from -1 to 1");
quantity!(LossTangent, 0.0, 0.05, "a loss tangent from 0 to 0.05");
quantity!(Exponent, 2.0, 100.0, "an exponent from 2 to 100");
quantity!(Decibels, -40.0, 300.0, "a ratio from -40 to 300 dB");
quantity!(PowerFrequency, 1.0, 1000.0, "a frequency from 1 to 1,000 Hz");
quantity!(SampleRate, 1.0, 1e9, "a frequency from 1 Hz to 1 GHz");
quantity!(Length, 0.001, 5000.0, "a length from 0.001 to 5,000 km");
quantity!(Milliseconds, 0.0, 1e5, "a time from 0 to 100,000 ms");
quantity!(AngleError, -45.0, 45.0, "an angle from -45 to 45 degrees");
quantity!(ClockError, -1e3, 1e3, "a time from -1,000 to 1,000 ms");
quantity!(TimeStep, 0.001, 1e4, "a step from 0.001 to 10,000 µs");
quantity!(Share, 0.0, 1.0, "a share from 0 to 1");
quantity!(Percentage, 0.0, 100.0, "a percentage from 0 to 100");
quantity!(Percent, 0.0, 30.0, "a spread from 0 to 30");
quantity!(Warming, 0.0, 80.0, "a spread from 0 to 80 °C");
quantity!(Factor, 1.0, 100.0, "a factor from 1 to 100");
quantity!(CurrentLimit, 0.1, 5.0, "a limit from 0.1 to 5 times the rated peak");
quantity!(KFactor, 0.0, 10.0, "a k-factor from 0 to 10");
quantity!(Scale, 0.0, 3.0, "a scale from 0 to 3");

fn within<E: Error>(value: f64, least: f64, most: f64, range: &str) -> Result<f64, E> {
    if (least..=most).contains(&value) {
        Ok(value)
    } else if value.is_nan() {
        Err(E::custom(format!("NaN is not a number; give {range}")))
    } else if value.abs() > 1e12 {
        Err(E::custom(format!("{value:e} is too large; give {range}, of at most 1e12")))
    } else {
        Err(E::custom(format!("{value:?} is out of range; give {range}")))
    }
}

/// A whole number from `LEAST` to `MOST`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Whole<const LEAST: i64, const MOST: i64>(i64);

/// Which circuit of a line, from 1.
pub(crate) type Circuit = Whole<1, 16>;

impl<const LEAST: i64, const MOST: i64> Whole<LEAST, MOST> {
    pub fn get(self) -> usize {
        self.0 as usize
    }

    /// Counted from 0 instead of 1.
    pub fn index(self) -> usize {
        self.get() - 1
    }
}

impl<'de, const LEAST: i64, const MOST: i64> Deserialize<'de> for Whole<LEAST, MOST> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        let value = i64::deserialize(reader)?;
        (LEAST..=MOST).contains(&value).then_some(Self(value)).ok_or_else(|| {
            Error::custom(format!(
                "{value} is out of range; give a whole number from {LEAST} to {MOST}"
            ))
        })
    }
}

impl<const LEAST: i64, const MOST: i64> JsonSchema for Whole<LEAST, MOST> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Whole".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "integer", "minimum": LEAST, "maximum": MOST })
    }
}

/// One value, or a list of at least one.
#[derive(Clone, Debug)]
pub(crate) struct List<T>(Vec<T>);

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        let items = Vec::deserialize(reader)?;
        if items.is_empty() {
            return Err(Error::custom("the list is empty; give at least one value"));
        }
        Ok(Self(items))
    }
}

impl<T: JsonSchema> JsonSchema for List<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "List".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let item = generator.subschema_for::<T>();
        json_schema!({ "anyOf": [item, { "type": "array", "items": item, "minItems": 1 }] })
    }
}

/// A value for each of A, B and C, or one for all.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "List<Q>")]
#[schemars(inline)]
pub(crate) struct PerPhase<Q: Clone>([Q; 3]);

impl<Q: Quantity> PerPhase<Q> {
    /// The three values times `scale`; zeros if they were left out.
    pub fn scaled(values: &Option<Self>, scale: f64) -> [f64; 3] {
        values.as_ref().map_or([0.0; 3], |values| values.0.map(|value| value.get() * scale))
    }
}

impl<Q: Clone> TryFrom<List<Q>> for PerPhase<Q> {
    type Error = &'static str;

    fn try_from(list: List<Q>) -> Result<Self, Self::Error> {
        match &*list {
            [all] => Ok(Self([all, all, all].map(Q::clone))),
            [a, b, c] => Ok(Self([a, b, c].map(Q::clone))),
            _ => Err("there are three phases; give one value for all, or a list of three"),
        }
    }
}

/// The least and the greatest of some values above 0, or one value for both.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "List<Positive>")]
pub(crate) struct Bounds(pub [f64; 2]);

inline_schema!(Bounds, { "type": ["number", "array"], "items": { "type": "number" }, "maxItems": 2 });

impl TryFrom<List<Positive>> for Bounds {
    type Error = &'static str;

    fn try_from(list: List<Positive>) -> Result<Self, Self::Error> {
        match *list {
            [both] => Ok(Self([both.0; 2])),
            [low, high] if low.0 <= high.0 => Ok(Self([low.0, high.0])),
            _ => Err("these are not two bounds; write [least, greatest], or one value for both"),
        }
    }
}

/// Some of A, B and C, written as letters.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Phases(pub [bool; 3]);

inline_schema!(Phases, { "type": "string", "examples": ["A", "BC", "ABC"] });

impl TryFrom<String> for Phases {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let letters = text.to_uppercase().replace(['-', ',', ' '], "");
        let phases = ['A', 'B', 'C'].map(|phase| letters.contains(phase));
        let named = phases.iter().filter(|&&named| named).count();
        if named == 0 || named != letters.len() {
            return Err(format!("{text:?} names no phases; use letters such as \"A\" or \"BC\""));
        }
        Ok(Self(phases))
    }
}

/// The label of a case that has no fault.
pub const NO_FAULT: &str = "none";

/// One of the eleven types, or none.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct FaultKind(pub Option<FaultType>);

inline_schema!(FaultKind, { "type": "string", "examples": FaultType::LABELS });

impl FaultKind {
    pub fn label(self) -> &'static str {
        self.0.map_or(NO_FAULT, FaultType::label)
    }
}

impl TryFrom<String> for FaultKind {
    type Error = faultwave_simulator::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.trim().eq_ignore_ascii_case(NO_FAULT) {
            return Ok(Self(None));
        }
        text.parse().map(|fault_type| Self(Some(fault_type)))
    }
}
