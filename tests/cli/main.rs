//! End-to-end tests of the binary and the library.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod appending;
mod bonds;
mod carry;
mod correction;
mod demo;
mod determinism;
mod generated;
mod equity;
mod published;
mod harness;
mod import;
mod import_recipes;
mod scenarios;
mod shards;
#[cfg(unix)]
mod storage;
mod swaps;
