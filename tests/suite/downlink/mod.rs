//! Downlink signals together in a mapper.

mod antennas;
mod collisions;
mod data;
mod payloads;
mod refusals;
mod schedules;
mod scheduling;
