//! Bond indices with cash held, issuers capped, and in other currencies.

use crate::harness::Desk;
use crate::making::{action, append, bond, daily, define, figure, isin, level, levels, quote, with};
use serde_json::{Value, json};

const SETTINGS: &str = "[settings]";

fn flat(number: u32, changes: Value) -> Value {
    with(bond(number, "2025-01-02", "2030-06-16", json!({"coupon": 0, "frequency": 0})), changes)
}

fn priced(number: u32, runs: &[(&str, &str, u32)]) -> Vec<Value> {
    runs.iter()
        .flat_map(|(from, to, price)| daily(&isin(number), &format!("2025-{from}"), &format!("2025-{to}"), price))
        .collect()
}

#[test]
fn cash_earns_nothing_until_the_month_end() {
    // Half the index is redeemed at par on the 11th. The rest gains 10% in June, and 10% again in July.
    for (cash, expected) in [("reinvest", ["110.0000", "121.0000"]), ("hold", ["105.0000", "115.5000"])] {
        let desk = Desk::new();
        define(
            &desk,
            "global-bond",
            &[(SETTINGS, &format!("{SETTINGS}\ncash = '{cash}'"))],
            "--base-date 2025-06-09 --only GOV-EMU-TR",
        );
        append(
            &desk,
            &[flat(1, json!({})), flat(2, json!({})), action("redemption", &isin(1), "2025-06-13", json!({}))],
        );
        append(
            &desk,
            &[
                priced(1, &[("06-09", "06-10", 100)]),
                priced(2, &[("06-09", "06-19", 100), ("06-20", "06-30", 110), ("07-01", "07-01", 121)]),
            ]
            .concat(),
        );
        desk.ok("publish --through 2025-06-17");
        assert_eq!(["2025-06-20", "2025-07-01"].map(|day| level(&desk, "GOV-EMU-TR", day)), expected, "{cash}");
        let held = |day: &str| figure(&desk.json(&format!("state GOV-EMU-TR --at {day}")), "cash");
        assert_eq!(
            [held("2025-06-27"), held("2025-06-30")],
            if cash == "hold" { [Some(2e9), Some(0.)] } else { [None; 2] }
        );
        desk.ok("audit");
    }
}

#[test]
fn a_coupon_that_is_held_does_not_share_in_the_next_gain() {
    let desk = Desk::new();
    define(
        &desk,
        "euro-government",
        &[(SETTINGS, "[settings]\ncash = 'hold'")],
        "--base-date 2025-06-10 --only MTS-DE-TR",
    );
    append(&desk, &[bond(1, "2025-01-02", "2030-06-16", json!({}))]);
    append(&desk, &priced(1, &[("06-10", "06-17", 100), ("06-18", "06-18", 105)]));
    // Settlement moves from 12 to 20 June: 100 × (105 + 0.04 + 3.6) / (100 + 3.56).
    let rows = desk.csv("levels MTS-DE-TR --from 2025-06-18");
    assert!(rows[0]["level"].starts_with("104.905368"), "{rows:?}");
}

#[test]
fn an_issuer_is_cut_to_the_cap_and_sub_indices_hold_the_same_amounts() {
    let desk = Desk::new();
    define(
        &desk,
        "global-bond",
        &[("code = \"GOV-EMU\"", "code = \"GOV-EMU\"\nissuer_cap = 40")],
        "--base-date 2025-06-09 --only 'GOV-EMU*-TR'",
    );
    let of = |country: &str, billions: u64, maturity: &str| json!({"country": country, "amount": billions * 1_000_000_000, "maturity": maturity});
    let bonds =
        [of("DE", 8, "2027-06-16"), of("DE", 4, "2033-06-16"), of("FR", 4, "2027-06-16"), of("IT", 2, "2033-06-16")];
    append(&desk, &(1..).zip(bonds).map(|(number, terms)| flat(number, terms)).collect::<Vec<_>>());
    let moved = |number: u32| {
        priced(number, &[("06-09", "06-09", 100), ("06-10", "06-10", if number == 1 { 103 } else { 100 })])
    };
    append(&desk, &(1..=4).flat_map(moved).collect::<Vec<_>>());
    // Germany's 12 billion become 4, so the first bond is 8/3 of 10, and 8/3 of its band's 20/3.
    assert_eq!(
        levels(&desk, "GOV-EMU-TR GOV-EMU-1-3Y-TR --from 2025-06-10"),
        ["GOV-EMU-TR 100.8000", "GOV-EMU-1-3Y-TR 101.2000"]
    );
    assert_eq!(figure(&desk.json("state GOV-EMU-1-3Y-TR --at 2025-06-10"), "weight_percent"), Some(66.666667));
    assert!(desk.ok("explain GOV-EMU-TR --at 2025-06-09").contains("Issuer caps"));
}

#[test]
fn an_index_in_another_currency_and_an_aggregate_hedged_by_its_weights() {
    let versions = "[settings]\ncurrency_versions = [
        { indices = ['GOV-EMU-TR', 'GOV-WORLD-TR'], currency = 'USD' },
        { indices = ['GOV-EMU-TR', 'GOV-WORLD-TR'], currency = 'USD', hedged = true },
        { indices = ['GOV-EMU-TR'], currency = 'GBP' },
    ]";
    let desk = Desk::new();
    define(
        &desk,
        "global-bond",
        &[(SETTINGS, versions)],
        "--base-date 2025-06-27 --only 'GOV-EMU-TR-*,GOV-WORLD-TR-*'",
    );
    let treasury = json!({"country": "US", "currency": "USD", "amount": "7500000000"});
    append(&desk, &[flat(1, json!({})), flat(2, treasury)]);
    append(
        &desk,
        &[priced(1, &[("06-27", "06-30", 100), ("07-01", "07-01", 101)]), priced(2, &[("06-27", "07-01", 100)])]
            .concat(),
    );
    for (day, spot, forward) in [("06-27", "1.25", "1.25"), ("06-30", "1.25", "1.2531"), ("07-01", "1.30", "1.3031")] {
        let day = format!("2025-{day}");
        append(&desk, &[quote("EURUSD", &day, spot), quote("EURUSD.1M", &day, forward), quote("GBPUSD", &day, "1.4")]);
    }
    desk.ok("publish --through 2025-06-30");
    // The bond gains 1% and the euro 4%. With 30 of 31 days left the forward is at 1.303: (1.2531 − 1.303) / 1.25 is
    // −3.992%. The euro is a quarter of the world index, which is in dollars already.
    let expected = [
        "GOV-EMU-TR-USD 105.0400",
        "GOV-EMU-TR-USD-HEDGED 101.0480",
        "GOV-EMU-TR-GBP 105.0400",
        "GOV-WORLD-TR-USD-HEDGED 100.2620",
    ];
    assert_eq!(levels(&desk, "'*-TR-*' --from 2025-07-01"), expected);
    desk.ok("publish --through 2025-07-01");
    desk.ok("audit");
}
