//! Both bond series, on generated gilts, Bunds and corporate bonds.

use super::script::{Script, at};
use crate::failure::Outcome;
use index_ledger_events::{Isin, Prices};
use index_ledger_finance::{Date, Number};
use index_ledger_indices::presets;
use serde_json::json;

const TICKING_DAY: &str = "2024-03-12";

/// A market's terms, and each bond's coupon and maturity.
struct Market {
    sector: &'static str,
    country: &'static str,
    currency: &'static str,
    calendar: &'static str,
    bonds: &'static [(&'static str, &'static str)],
}

const GILTS: Market = Market {
    sector: "government",
    country: "GB",
    currency: "GBP",
    calendar: "london",
    bonds: &[("5", "2025-03-07"), ("3.5", "2026-10-22"), ("4.25", "2027-03-07"), ("4.5", "2034-09-07")],
};
const BUNDS: Market = Market {
    sector: "government",
    country: "DE",
    currency: "EUR",
    calendar: "target",
    bonds: &[("2.5", "2025-03-13"), ("2.8", "2026-06-12"), ("2.4", "2027-02-15"), ("2.3", "2033-02-15")],
};
const CORPORATES: Market = Market {
    sector: "corporate",
    country: "FR",
    currency: "EUR",
    calendar: "target",
    bonds: &[("3.75", "2028-05-22"), ("4.125", "2030-03-20"), ("4.875", "2031-11-05")],
};

pub fn write(script: &mut Script) -> Outcome {
    let global = ["GOV-GB-PR", "GOV-GB-1-3Y-TR", "GOV-GB-10Y+-TR", "CORP-EUR-BBB-TR"];
    script.define(presets::text("global-bond")?, &global)?;
    script.define(presets::text("euro-government")?, &["MTS-DE-PR", "MTS-DE-TR", "MTS-DE-MID-TR", "MTS-DE-1-3Y-TR"])?;
    let gilts = issue(script, &GILTS, 100)?;
    let bunds = issue(script, &BUNDS, 200)?;
    let corporates = issue(script, &CORPORATES, 300)?;
    closes(script, &GILTS, &gilts)?;
    closes(script, &CORPORATES, &corporates)?;
    let bids = closes(script, &BUNDS, &bunds)?;
    ticks(script, &bunds, bids)?;

    let (first, news): (Date, Date) = (script.first, "2024-03-19".parse()?);
    let mut announce = |date: Date, event: serde_json::Value| script.json(at(date, "07:00")?, &event.to_string());
    let rating = |isin, date, agency, rating| json!({"type": "rating", "instrument": isin, "at": date, "agency": agency, "rating": rating});
    for (isin, grade) in corporates.iter().zip(["A", "BBB+", "BBB-"]) {
        announce(first, rating(isin, first, "sp", grade))?;
    }
    if let Some((downgraded, tapped)) = corporates.last().zip(gilts.last()) {
        announce(news, rating(downgraded, news, "moodys", "Ba1"))?;
        let amount = 25_000_000_000_u64;
        let tap = json!({"type": "corporate_action", "action": "amount_change", "instrument": tapped, "at": news, "amount": amount});
        announce(news, tap)?;
    }

    script.story.push(
        "In March a gilt was tapped, a corporate bond was downgraded, and a Bund's bad tick was rejected.".into(),
    );
    script.tip("state GOV-GB-TR --at 2024-02-28", "a bond index's constituents and analytics");
    script.tip("rebalance CORP-EUR-TR --from 2024-03-01", "why each bond was in or out");
    script.tip("explain MTS-DE-TR --at 2024-03-12T12:10:00+01:00", "a real-time level, and the tick that it rejected");
    Ok(())
}

/// A well-formed ISIN in a range that ISO 3166 leaves to users, so that it is no real bond's.
fn made_up_isin(number: usize) -> Outcome<Isin> {
    let with_check_digit = |digit| format!("ZZ{number:09}{digit}").parse::<Isin>();
    Ok((1..10).fold(with_check_digit(0), |found, digit| found.or_else(|_| with_check_digit(digit)))?)
}

fn issue(script: &mut Script, market: &Market, first_number: usize) -> Outcome<Vec<Isin>> {
    let (is_gilt, mut isins) = (market.country == "GB", Vec::new());
    for (place, (coupon, maturity)) in market.bonds.iter().enumerate() {
        let isin = made_up_isin(first_number + place)?;
        let terms = json!({
            "type": "bond", "isin": isin, "at": script.first, "name": format!("Generated {coupon}% {maturity}"),
            "sector": market.sector, "country": market.country, "currency": market.currency,
            "coupon": coupon, "frequency": if is_gilt { 2 } else { 1 }, "day_count": "ACT/ACT-ICMA",
            "issue_date": "2022-01-12", "maturity": maturity, "ex_dividend_days": is_gilt.then_some(7),
            "amount": if market.sector == "corporate" { 750_000_000_u64 } else { 20_000_000_000 },
        });
        script.json(at(script.first, "07:00")?, &terms.to_string())?;
        isins.push(isin);
    }
    Ok(isins)
}

fn two_way(bid: Number) -> Prices {
    Prices::TwoWay { bid, offer: bid + Number::new(4, 2) }
}

/// Longer bonds move more. Gives the bids of the ticking day.
fn closes(script: &mut Script, market: &Market, isins: &[Isin]) -> Outcome<Vec<Number>> {
    let (ticking_day, mut bids, mut then): (Date, _, _) =
        (TICKING_DAY.parse()?, vec![Number::HUNDRED; isins.len()], vec![]);
    for day in script.days(market.calendar) {
        let common = script.shock(Number::new(5, 2));
        for (place, (isin, bid)) in isins.iter().zip(&mut bids).enumerate() {
            *bid = (*bid + common * Number::from(1 + place) + script.shock(Number::new(1, 2))).round(3);
            script.quote(at(day, "17:00")?, isin.as_str(), day, two_way(*bid))?;
        }
        if day == ticking_day {
            then.clone_from(&bids);
        }
    }
    Ok(then)
}

/// Hourly ticks. At noon in Frankfurt the second bond's loses a digit.
fn ticks(script: &mut Script, isins: &[Isin], bids: Vec<Number>) -> Outcome {
    let open = at(TICKING_DAY.parse()?, "08:00")?;
    for (hour, time) in (0..8).map(|hour| (hour, open.plus_seconds(hour * 3600))) {
        for (place, (isin, bid)) in isins.iter().zip(&bids).enumerate() {
            let bid = *bid + script.shock(Number::new(2, 2));
            let sent = if (hour, place) == (3, 1) { bid / Number::from(10) } else { bid };
            script.quote(time, isin.as_str(), time, two_way(sent.round(3)))?;
        }
    }
    Ok(())
}
