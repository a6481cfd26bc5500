//! Swap indices on real rates.

use crate::harness::{Desk, shared};

/// A ledger with the Federal Reserve's swap rates and LIBOR, as downloaded.
fn with_real_rates(definition: &str) -> Option<Desk> {
    let (folder, desk) = (shared("data/usd-rates")?, Desk::new());
    let folder = folder.display();
    desk.ok(&format!("define --preset usd-swaps {definition}"));
    for years in [2, 3, 4, 5, 7, 10, 30] {
        desk.ok(&format!("import '{folder}/DSWP{years}.txt' --as quote --series USD.SWAP.{years}Y"));
    }
    for (months, file) in [(1, "1MT"), (2, "2MT"), (3, "3MT"), (6, "6MT"), (12, "12M")] {
        desk.ok(&format!("import '{folder}/USD{file}D156N.txt' --as fixing --series USD.LIBOR.{months}M"));
    }
    Some(desk)
}

#[test]
fn sixteen_years_of_real_rates_publish_and_audit() {
    // The butterfly reaches every quote.
    let Some(desk) = with_real_rates("--base-date 2000-07-03 --only MTIRSUSD2x10x30") else { return };
    desk.ok("publish --through 2016-10-28");
    desk.ok("audit");
    let levels = desk.csv("levels --view first --to 2016-10-28");
    assert!(levels.len() > 4_000);
    let flags = |date: &str| &levels.iter().find(|row| row["date"] == date).unwrap()["flags"];
    // A London holiday, with no LIBOR; and Good Friday, with no swap rates.
    assert_eq!([flags("2008-08-25"), flags("2008-03-21")], ["", "stale"]);
}

#[test]
fn a_definition_s_fault_names_the_setting() {
    let desk = Desk::new();
    let preset = index_ledger_indices::presets::text("usd-swaps").unwrap();
    desk.write("swaps.toml", preset.replace("floating_months = 3", "floating_months = 4"));
    let refusal = desk.exits(2, "define swaps.toml").stderr;
    assert!(refusal.contains("swap.floating_months") && refusal.contains("deposits.months"), "{refusal}");
}
