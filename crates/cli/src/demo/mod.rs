//! A ledger of generated data. Each family writes its part of one script, which is then performed in order of time.

mod bonds;
mod carry;
mod committee;
mod equity;
mod leveraged;
mod script;
mod swaps;

pub use script::Tip;

use crate::failure::Outcome;
use index_ledger_events::Scope;
use index_ledger_finance::Date;
use script::Script;

/// The ledger's name, which marks it as no real one.
pub const NAME: &str = "index-ledger/generated-demo";

/// The whole script.
pub fn script() -> Outcome<Script> {
    let mut script = Script::new("2024-01-31".parse()?, "2024-04-12".parse()?);
    leveraged::write(&mut script)?;
    bonds::write(&mut script)?;
    swaps::write(&mut script)?;
    carry::write(&mut script)?;
    equity::write(&mut script)?;
    script.tip("audit", "recompute every publication");
    script.tip("audit --from 2024-04-01 --to 2024-04-12 --output april.html", "an assurance report on a period");
    script.tip("export tables --tables", "the ledger as Parquet, for DuckDB or pandas");
    script.tip("verify", "check every byte");
    Ok(script)
}

/// The day of the bad close, and the indices that it hit.
pub fn day_to_replay() -> Outcome<(Date, Vec<Scope>)> {
    Ok((leveraged::BAD_DAY.parse()?, vec![leveraged::DEFINITION.parse()?]))
}
