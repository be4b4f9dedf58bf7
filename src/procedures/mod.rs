//! The tables and formulas of TS 36.213, as functions of plain numbers. Clause numbers are that document's.

pub(crate) mod allocation;
pub(crate) mod mcs;
pub(crate) mod search_space;
pub(crate) mod tbs;
pub(crate) mod uplink;
