//! The questions that a network raises: which line is faulted, and where that is for one relay.
//!
//! A fault acts as a current drawn from the network, so the change that it makes at the recorders is
//! a pattern that depends on its place alone, times that current. [`changes`] measures the pattern,
//! and [`known`] computes it from a scenario. [`finder`] learns each line's, and [`zone`] says what
//! the truth is for a relay. The formulas that need no training are in [`crate::classical`].

mod changes;
mod computed;
mod finder;
mod known;
mod pattern;
mod zone;

pub(crate) use self::changes::{Change, Changes, Channels};
pub(crate) use self::finder::LineFinder;
pub(crate) use self::known::KnownNetwork;
pub(crate) use self::zone::Relay;
pub use self::zone::Zone;

pub(crate) const AMBIGUOUS: &str = "another answer fits nearly as well";
