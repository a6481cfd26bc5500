//! Every family's workbook gives the published level from its formulas alone, and follows a changed input.

use super::spreadsheet::{Recalculation, Workbook};
use super::{Input, change_each_sort, inputs};
use crate::harness::{Desk, shared};
use crate::making::{action, append, bond, daily, define, fixing, isin, quote, with};
use crate::scenarios;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// The first and last day of each index that has levels.
fn spans(desk: &Desk) -> BTreeMap<String, (String, String)> {
    let listed: Value = serde_json::from_str(&desk.run("levels --format json").stdout).unwrap_or_default();
    let mut spans = BTreeMap::<_, (String, String)>::new();
    for row in listed["levels"].as_array().into_iter().flatten() {
        let [index, date] = ["index", "date"].map(|field| row[field].as_str().unwrap().to_owned());
        spans.entry(index).or_insert((date.clone(), String::new())).1 = date.clone();
    }
    spans
}

fn of_market_data(input: &Input) -> Option<String> {
    let is_reference = input.kind == "corporate action" || input.kind == "rebalance" || input.field == "coupon";
    let field = input.field.split(" of ").next().unwrap();
    (is_reference || ["quote", "fixing"].contains(&input.kind.as_str())).then(|| format!("{} {field}", input.kind))
}

/// A method's own constants are short. A long one was worked out off the tape, and so would follow no input.
fn assert_no_figure_is_pasted(workbook: &Workbook) {
    for formula in workbook.formulas() {
        let figures = formula.split(|letter: char| !letter.is_ascii_digit() && letter != '.');
        let longest = figures.map(|figure| figure.replace('.', "").trim_matches('0').len()).max();
        assert!(longest < Some(13), "{formula}");
    }
}

/// Whole histories, in which each day chains from the formulas of the one before.
#[test]
fn every_cell_of_every_scenario_is_worked_out_to_the_value_that_it_holds() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    for path in scenarios::all() {
        let (desk, name) = (scenarios::desk_after(&path), path.file_stem().unwrap().to_string_lossy());
        let spans = spans(&desk);
        let step =
            if std::env::var_os("WORKBOOKS").is_some() { spans.len().div_ceil(12) } else { spans.len().div_ceil(2) };
        for (place, (index, (from, to))) in spans.iter().enumerate().rev().step_by(step.max(1)) {
            let workbook =
                Workbook::reported(&desk, &format!("--from {from} --to {to} {}", shlex::try_quote(index).unwrap()));
            let is_migrated = workbook.rows("Summary").concat().contains(&"migrated".to_owned());
            assert!(is_migrated || !workbook.rows("Summary").concat().contains(&"✗".to_owned()), "{name} {index}");
            // A formula's parameters are written into it, and so is any step that takes only those.
            if desk.json(&format!("indices {}", shlex::try_quote(index).unwrap()))["indices"][0]["family"] != "formula"
            {
                assert_no_figure_is_pasted(&workbook);
            }
            recalculation.expect_stored_values(&format!("{name}-{place}"), &workbook);
        }
    }
    assert!(recalculation.check() > 0);
}

/// Publishes an index, and changes each sort of input in the workbook of its whole history.
fn history(
    recalculation: &mut Recalculation,
    desk: &Desk,
    index: &str,
    sort_of: impl Fn(&Input) -> Option<String>,
) -> BTreeSet<String> {
    let (from, to) = spans(desk).remove(index).unwrap();
    desk.ok(&format!("publish {index} --through {to}"));
    let workbook = Workbook::reported(desk, &format!("{index} --from {from} --to {to}"));
    assert_no_figure_is_pasted(&workbook);
    recalculation.expect_stored_values(index, &workbook);
    change_each_sort(recalculation, (desk, &workbook), (index, &to), sort_of)
}

#[test]
fn each_term_of_each_corporate_action_moves_the_level_as_a_correction_would() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let actions = [
        ("identifier_change", json!({"into": "RENAMED"}), 100),
        ("split", json!({"ratio": 2}), 51),
        ("consolidation", json!({"new": 1, "held": 2}), 203),
        ("scrip", json!({"new": 1, "held": 4}), 81),
        ("dividend", json!({"amount": 3}), 98),
        ("special_dividend", json!({"amount": 10}), 91),
        ("capital_repayment", json!({"amount": 4, "currency": "GBP"}), 98),
        ("spin_off", json!({"into": "SPUN", "ratio": "0.5", "price": 20}), 92),
        ("rights", json!({"new": 1, "held": 4, "price": 60}), 93),
        ("share_takeover", json!({"into": "split", "ratio": 2, "amount": 5}), 100),
        ("cash_takeover", json!({"price": 108}), 100),
        ("shares_change", json!({"shares": 1100}), 104),
        ("float_change", json!({"free_float": "0.7"}), 105),
        ("suspension", json!({}), 100),
        ("deletion", json!({"price": 95}), 100),
    ];
    let desk = Desk::new();
    define(
        &desk,
        "equity",
        &[("[settings]", "[settings]\ncountry = \"GB\"\nwithholding = { GB = \"15\" }")],
        "--base-date 2024-03-04",
    );
    let member = |name: &str| json!({"series": name, "shares": 1000, "free_float": "0.8"});
    let members: Vec<_> = actions.iter().map(|(kind, ..)| member(kind)).collect();
    let mut events = vec![json!({"type": "rebalance", "index": "EQUITY", "at": "2024-03-04", "constituents": members})];
    for (kind, terms, price) in actions {
        events.extend([quote(kind, "2024-03-04", 100), action(kind, kind, "2024-03-05", terms)]);
        events.extend(daily(kind, "2024-03-05", "2024-03-06", price));
        events.push(quote(kind, "2024-03-07", f64::from(price) * 1.02));
    }
    let steady = [("RENAMED", "2024-03-05", 101.), ("SPUN", "2024-03-05", 21.), ("GBPUSD", "2024-03-04", 1.25)];
    events.extend(steady.iter().flat_map(|(series, from, price)| daily(series, from, "2024-03-07", price)));
    events.extend([
        quote("NEW", "2024-03-04", 40),
        quote("NEW", "2024-03-05", 44),
        quote("NEW", "2024-03-06", 45),
        quote("NEW", "2024-03-07", 42),
    ]);
    events.push(action("addition", "NEW", "2024-03-05", json!({"index": "EQUITY", "shares": 9000})));
    events.push(action("resumption", "suspension", "2024-03-06", json!({})));
    let members =
        [with(member("NEW"), json!({"shares": 9500})), member("rights"), member("dividend"), member("RENAMED")];
    events
        .push(json!({"type": "rebalance", "index": "EQUITY", "at": "2024-03-06", "cap": 40, "constituents": members}));
    append(&desk, &events);

    let of_actions = |it: &Input| match it.kind.as_str() {
        "corporate action" => Some(format!("{} {}", it.subject, it.field)),
        "rebalance" => Some(format!("{} {}", it.at, it.field.split(" of ").next().unwrap())),
        _ => of_market_data(it),
    };
    let moved = history(&mut recalculation, &desk, "EQUITY-NTR", of_actions);
    // All but the price of the spin-off, which the index keeps.
    assert_eq!(moved.len(), 25, "{moved:#?}");
    let one_day = Workbook::reported(&desk, "EQUITY-PR --at 2024-03-05");
    recalculation.expect_stored_values("one day", &one_day);
    let subscription = inputs(&one_day)
        .into_iter()
        .find(|it| it.subject == "rights" && it.kind == "corporate action" && it.field == "price");
    recalculation.expect_a_condition_to_fail("rights that lapse", &one_day, (subscription.unwrap().row, 120.));
    recalculation.check();
}

#[test]
fn bonds_of_every_day_count_follow_their_terms_through_a_coupon_and_a_rebalance() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let desk = Desk::new();
    desk.ok("define --preset euro-government --base-date 2024-02-26");
    let counts = ["ACT/ACT-ICMA", "ACT/365F", "ACT/360", "30/360-US", "30E/360", "ACT/365-CA"];
    let mut events = Vec::new();
    for (number, count) in (1..).zip(counts) {
        let maturity = ["2030-08-31", "2031-03-04", "2029-03-12"][number as usize % 3];
        let terms = json!({"day_count": count, "frequency": 2, "ex_dividend_days": 5, "amount": format!("{}500000000", number + 1)});
        events.push(bond(
            number,
            "2024-01-02",
            maturity,
            with(
                terms,
                if number == 1 { json!({"issue_date": "2023-07-10", "first_coupon": "2024-03-04"}) } else { json!({}) },
            ),
        ));
        for (days, close) in daily(&isin(number), "2024-02-12", "2024-03-08", 0).into_iter().enumerate() {
            let bid = 99. + f64::from(number) / 4. + days as f64 / 16.;
            events.push(json!({"type": "quote", "series": close["series"], "at": close["at"], "bid": bid.to_string(), "offer": (bid + 0.0625).to_string()}));
        }
    }
    events.push(action("amount_change", &isin(2), "2024-02-13", json!({"amount": "4000000000"})));
    events.push(action("redemption", &isin(5), "2024-03-07", json!({"price": "101"})));
    append(&desk, &events);
    let index = spans(&desk).into_keys().find(|code| code.ends_with("DE-MID-TR")).unwrap();
    let moved = history(&mut recalculation, &desk, &index, |it| match it.kind.as_str() {
        "bond" if it.field == "coupon" => Some(format!("coupon of {}", it.subject)),
        "bond" if it.field == "amount" => Some("amount in issue".to_owned()),
        "corporate action" => of_market_data(it),
        _ => None,
    });
    assert_eq!(moved.len(), 9, "{moved:#?}");
    recalculation.check();
}

#[test]
fn a_hedge_is_struck_on_weights_that_follow_the_bonds_and_the_exchange_rates() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let versions = "[settings]\ncurrency_versions = [{ indices = ['GOV-WORLD-TR'], currency = 'USD', hedged = true }]";
    let desk = Desk::new();
    define(&desk, "global-bond", &[("[settings]", versions)], "--base-date 2025-06-27 --only 'GOV-WORLD-TR-*'");
    let treasury = json!({"country": "US", "currency": "USD", "amount": "7500000000"});
    let mut events =
        vec![bond(1, "2025-01-02", "2031-06-16", json!({})), bond(2, "2025-01-02", "2031-06-16", treasury)];
    for (day, price, spot) in [("06-27", 100., 1.25), ("06-30", 100.5, 1.26), ("07-01", 101., 1.31)] {
        let day = format!("2025-{day}");
        let two_way = |number| json!({"type": "quote", "series": isin(number), "at": day, "bid": price.to_string(), "offer": (price + 0.0625).to_string()});
        events.extend([
            two_way(1),
            two_way(2),
            quote("EURUSD", &day, spot),
            quote("EURUSD.1M", &day, spot + 0.0078125),
        ]);
    }
    append(&desk, &events);
    let at_the_month_end =
        |it: &Input| (it.at == "2025-06-30" && it.subject.starts_with("EURUSD")).then(|| it.subject.clone());
    assert_eq!(history(&mut recalculation, &desk, "GOV-WORLD-TR-USD-HEDGED", at_the_month_end).len(), 2);
    recalculation.check();
}

#[test]
fn a_dividend_of_zero_is_an_input_like_any_other_and_equal_weights_show_their_count() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let desk = Desk::new();
    let settings = "[settings]\ncountry = \"GB\"\nwithholding = { GB = \"15\" }\nweighting = \"equal\"";
    define(&desk, "equity", &[("[settings]", settings)], "--base-date 2024-03-04");
    let members = ["A", "B", "C"].map(|series| json!({"series": series}));
    let mut events = vec![json!({"type": "rebalance", "index": "EQUITY", "at": "2024-03-04", "constituents": members})];
    events.extend(["A", "B", "C"].iter().flat_map(|series| daily(series, "2024-03-04", "2024-03-05", 70)));
    events.push(action("dividend", "A", "2024-03-05", json!({"amount": 0})));
    append(&desk, &events);
    desk.ok("publish");
    let workbook = Workbook::reported(&desk, "EQUITY-NTR --from 2024-03-04 --to 2024-03-05");
    assert_no_figure_is_pasted(&workbook);
    let amount = inputs(&workbook).into_iter().find(|it| it.field == "amount").unwrap();
    // A third of the index pays a tenth of its price, less 15% in tax.
    let level = super::dry_run(&desk, &amount, 7., ("EQUITY-NTR", "2024-03-05")).unwrap();
    assert!((level / workbook.named("level").unwrap() - 1.029).abs() < 0.001, "{level}");
    recalculation.expect_level("a dividend", &workbook, Some((amount.row, 7.)), level);
    recalculation.check();
}

#[test]
fn an_overnight_curve_is_bootstrapped_afresh_when_a_rate_changes() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let desk = Desk::new();
    desk.ok("define --preset sonia-swaps --base-date 2024-03-04");
    let mut events = Vec::new();
    for (days, date) in ["2024-03-04", "2024-03-05", "2024-03-06"].into_iter().enumerate() {
        events.push(fixing("SONIA", date, 5.1875));
        for years in [1, 2, 3, 5, 7, 10, 15, 20, 30] {
            events.push(quote(&format!("SONIA.SWAP.{years}Y"), date, 5. - f64::from(years) / 32. + days as f64 / 64.));
        }
    }
    append(&desk, &events);
    let index = spans(&desk).into_keys().find(|code| code.ends_with("2x5x10")).unwrap();
    let moved = history(&mut recalculation, &desk, &index, |it| of_market_data(it).map(|_| it.subject.clone()));
    assert!(moved.len() >= 4, "{moved:#?}");
    recalculation.check();
}

#[test]
fn a_formula_takes_the_other_branch_when_an_input_changes() {
    let Some(mut recalculation) = Recalculation::new() else { return };
    let desk = Desk::new();
    desk.write("branches.toml", include_str!("branches.toml"));
    desk.ok("define branches.toml");
    let prices = [("A", [100., 101., 103., 102.]), ("B", [50., 50., 49., 51.]), ("C", [20., 21., 20.5, 20.25])];
    let dates = ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07"];
    append(
        &desk,
        &prices
            .iter()
            .flat_map(|(name, all)| dates.iter().zip(all).map(|(at, it)| quote(name, at, it)))
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        history(&mut recalculation, &desk, "BRANCHES", |it| of_market_data(it).map(|_| it.subject.clone())).len(),
        3
    );
    let workbook = Workbook::reported(&desk, "BRANCHES --at 2024-03-07");
    let input = inputs(&workbook).into_iter().find(|it| it.subject == "A" && it.kind == "quote").unwrap();
    for price in [99., 103., 109.] {
        let level = super::dry_run(&desk, &input, price, ("BRANCHES", "2024-03-07")).unwrap();
        recalculation.expect_level(&format!("A at {price}"), &workbook, Some((input.row, price)), level);
    }
    recalculation.check();
}

/// For some indices of a shared check: the last day, and days on which the holdings changed.
fn shared_check(name: &str) {
    let Some((folder, mut recalculation)) = shared(&format!("checks/{name}")).zip(Recalculation::new()) else { return };
    let (desk, settings) = (Desk::new(), std::fs::read(folder.join("check.json")).unwrap());
    let settings: Value = serde_json::from_slice(&settings).unwrap();
    let [preset, base_date, to] = ["preset", "base_date", "to"].map(|field| settings[field].as_str().unwrap());
    let expected: Vec<(String, String, f64)> = csv::Reader::from_path(folder.join("expected.csv"))
        .unwrap()
        .deserialize::<BTreeMap<String, String>>()
        .map(Result::unwrap)
        .map(|row| (row["index"].clone(), row["date"].clone(), row["level"].parse().unwrap()))
        .collect();
    let all: Vec<_> = expected.iter().map(|row| row.0.as_str()).collect::<BTreeSet<_>>().into_iter().collect();
    let indices = [all[all.len() / 2 - 1], all[all.len() - 1]];
    desk.ok(&format!("define --preset {preset} --base-date {base_date}"));
    desk.ok(&format!("append {}", folder.join("events.jsonl").display()));
    desk.ok(&format!("publish {} --through {to}", indices.join(" ")));

    for index in indices {
        let levels = desk.csv(&format!("levels {index} --to {to}"));
        let changed = (1..levels.len() - 1).filter(|day| levels[*day]["flags"].contains("rebalanced")).take(2);
        for day in changed.flat_map(|day| [day, day + 1]).chain([0, levels.len() / 2, levels.len() - 1]) {
            let date = levels[day]["date"].as_str();
            let workbook = Workbook::reported(&desk, &format!("{index} --at {date}"));
            let (.., level) = expected.iter().find(|row| row.0 == index && row.1 == date).unwrap();
            recalculation.expect_level(&format!("{index} {date}"), &workbook, None, *level);
            recalculation.expect_stored_values(&format!("{index}-{date}"), &workbook);
            if day == levels.len() - 1 {
                let of_the_day = |it: &Input| of_market_data(it).filter(|_| it.at == date || it.kind == "fixing");
                assert!(
                    !change_each_sort(&mut recalculation, (&desk, &workbook), (index, date), of_the_day).is_empty()
                );
            }
        }
    }
    recalculation.check();
}

macro_rules! shared_checks {
    ($($name:ident)+) => {
        mod shared_check {$(
            #[test]
            fn $name() {
                super::shared_check(stringify!($name));
            }
        )+}
    };
}
shared_checks!(leveraged gilts bunds swaps carry equity);
