//! What a published figure is measured by, and what it is held to.

pub mod snapshot;
pub mod trial;
