//! Downlink signals together in a mapper.

mod antennas;
mod clashes;
mod data;
mod schedules;
