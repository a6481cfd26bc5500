//! Two closes that a vendor really got wrong, in August 2011.

use crate::harness::{Desk, shared};
use index_ledger::Number;

/// A ledger published through a date from the vendor's file, and then corrected.
fn corrected(through: &str) -> Option<Desk> {
    let (closes, sonia) = (shared("data/ftse/ftse100_investing.csv")?, shared("data/sonia")?);
    let mut rates = std::fs::read_dir(sonia).unwrap().map(|file| file.unwrap().path());
    let rates = rates.find(|path| !path.to_string_lossy().to_lowercase().contains("compounded")).unwrap();
    let desk = Desk::new();
    desk.ok("define --preset leveraged --base-date 2011-07-29");
    desk.ok(&format!("import '{}' --as quote --series FTSE100 --column price", closes.display()));
    desk.ok(&format!("import '{}' --as fixing --series SONIA", rates.display()));
    desk.ok(&format!("publish FTSE100-LEV4 --through {through}"));
    desk.ok("correct FTSE100 --at 2011-08-05 --value 5246.99 --reason 'The vendor gave the next close'");
    desk.ok("correct FTSE100 --at 2011-08-08 --value 5068.95 --reason 'The vendor gave a wrong close'");
    Some(desk)
}

fn rounded(desk: &Desk, view: &str, date: &str) -> String {
    desk.csv(&format!("levels FTSE100-LEV4 --from {date} --to {date} --view {view}"))[0]["rounded"].clone()
}

#[test]
fn restated() {
    let Some(desk) = corrected("2011-08-12") else { return };
    let figures = [
        ("2011-08-04", "7304.6862", "7304.6862", None),
        ("2011-08-05", "5547.9860", "6512.5642", Some("-1481.10")),
        ("2011-08-08", "5584.7011", "5627.7896", Some("-76.56")),
        ("2011-08-12", "6607.9715", "6701.7133", Some("-139.88")),
    ];
    let impact = desk.csv("impact");
    for (date, first, recomputed, error) in figures {
        assert_eq!((&*rounded(&desk, "official", date), &*rounded(&desk, "recomputed", date)), (first, recomputed));
        assert_eq!(impact.iter().find(|row| row["date"] == date).map(|row| &*row["difference_bp"]), error);
    }
    assert_eq!(desk.json("status")["awaiting"].as_array().unwrap().len(), 2);

    let notice = desk.csv("restate FTSE100-LEV4 --from 2011-08-05 --reason 'Two wrong closes'");
    assert_eq!((notice.len(), &*notice[0]["old"], &*notice[0]["new"]), (6, "5547.9860", "6512.5642"));
    for (date, first, recomputed, _) in figures {
        assert_eq!((&*rounded(&desk, "first", date), &*rounded(&desk, "official", date)), (first, recomputed));
    }
    assert!(desk.json("status")["awaiting"].as_array().unwrap().is_empty());
    assert_eq!(desk.json("audit")["publications"], 11 + 6);
}

#[test]
fn carried_forward() {
    let Some(desk) = corrected("2011-08-05") else { return };
    desk.ok("carry-forward FTSE100-LEV4 --reason 'The committee leaves the level as published'");
    desk.ok("publish FTSE100-LEV4 --through 2011-08-08");
    assert_eq!(
        [rounded(&desk, "official", "2011-08-05"), rounded(&desk, "official", "2011-08-08")],
        ["5547.9860", "5547.2691"]
    );
    assert!(desk.json("status")["awaiting"].as_array().unwrap().is_empty());
    assert_eq!(desk.json("audit")["publications"], 7);
}

#[test]
fn the_last_of_five_corrections_stands_and_each_position_keeps_its_own() {
    let desk = Desk::new();
    desk.append(r#"{"type":"fixing","series":"SONIA","at":"2024-03-04","rate":"0"}"#);
    for rate in 1..=5 {
        desk.ok(&format!("correct SONIA --at 2024-03-04 --value -{rate} --reason again"));
    }
    for position in 1..=6 {
        let value: Number = desk.csv(&format!("series SONIA --position {position}"))[0]["value"].parse().unwrap();
        assert_eq!(value, Number::from(1 - position));
    }
    assert_eq!(desk.json("show 3")["event"]["supersedes"], 2);
}
