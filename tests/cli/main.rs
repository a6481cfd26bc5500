//! End-to-end tests of the binary and the library.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod appending;
mod bond_events;
mod bond_versions;
mod bonds;
mod calendars;
mod carry;
mod controls;
mod correction;
mod delivery;
mod demo;
mod determinism;
mod engine;
mod equity;
mod evidence;
mod four_eyes;
mod generated;
mod governance;
mod harness;
mod histories;
mod import;
mod import_recipes;
mod late_changes;
mod making;
mod overnight_swaps;
mod period;
mod provenance;
mod published;
mod reproduced;
mod scenarios;
mod server;
mod shards;
#[cfg(unix)]
mod storage;
mod swaps;
mod tables;
mod ticks;
mod tutorial;
mod verdicts;
mod workbooks;
