//! End-to-end tests of the binary and the library.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod appending;
mod correction;
mod demo;
mod determinism;
mod generated;
mod harness;
mod scenarios;
mod shards;
mod carry;
mod harness;
mod scenarios;
mod swaps;
#[cfg(unix)]
mod storage;
