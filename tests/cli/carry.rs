//! Carry indices on real exchange rates.

use crate::harness::{Desk, shared};

#[test]
fn real_quotes_publish_and_audit_through_the_crash_of_2008() {
    let Some(file) = shared("data/fx/g10_spot_forward.csv") else { return };
    let (desk, file) = (Desk::new(), file.display());
    desk.ok("define --preset carry-10 --base-date 2008-06-30 --only FRB10-USD-ER");
    desk.ok(&format!("import '{file}' --as quote --column spot"));
    desk.ok(&format!("import '{file}' --as quote --column forward --series '{{pair}}.1M'"));
    desk.ok("publish --through 2008-12-31");
    desk.ok("audit");

    let levels = desk.csv("levels --view first --to 2008-12-31");
    assert_eq!(levels.iter().filter(|row| row["flags"].contains("rebalanced")).count(), 7);
    // The yen rose against every high-yielding currency, and carry trades lost heavily.
    let last: f64 = levels.last().unwrap()["level"].parse().unwrap();
    assert!((800.0..900.0).contains(&last), "{last}");
    let forwards = desk.csv("state FRB10-USD-ER --at 2008-10-24");
    assert_eq!(forwards.len(), 45);
    let against_yen = forwards.iter().filter(|row| row["pair"].ends_with("JPY"));
    assert_eq!(against_yen.filter(|row| row["direction"] == "long").count(), 9);
}
