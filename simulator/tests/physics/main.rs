//! The engine against answers from outside it: closed forms, published figures, and the
//! frequency-domain solution.

mod cables;
mod closed_forms;
mod earthing;
mod equipment;
mod events;
mod inverters;
mod load_flow;
mod networks;
mod nonlinear;
mod published;
mod recorders;
mod sharing;
mod sweeps;
mod switching;
mod symmetries;
mod transfers;
