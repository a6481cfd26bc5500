//! A small generated market for each family, and events that go wrong in it.

use fastrand::Rng;
use index_ledger_events::{Definition, Entry, Event, Isin, json::read_entry};
use index_ledger_finance::Date;
use index_ledger_indices::presets;
use serde_json::{Value, json};

pub const FAMILIES: [fn() -> Market; 7] = [equity, leveraged, compounded, global_bond, euro_government, swaps, carry];

/// Formulae, and the settings that the families' presets leave out.
pub const VARIATIONS: [fn() -> Market; 4] = [formula, weighted_equity, overnight, bond_versions];

pub fn date(text: &str) -> Date {
    text.parse().unwrap()
}

/// Over a month end, Easter, and the change of the clocks.
pub const BASE: &str = "2024-03-22";
pub const LAST: &str = "2024-04-04";
const FIRST_QUOTE: &str = "2024-03-18";

/// The presets that those leave out.
pub const OTHER_PRESETS: [fn() -> Market; 2] = [estr, carry_10];

/// Whether a history lacks any values.
#[derive(Clone, Copy, PartialEq)]
pub enum Gaps {
    None,
    Some,
}

#[derive(Default)]
pub struct Market {
    pub name: &'static str,
    pub definitions: Vec<Definition>,
    /// Each series with its usual value. Some are in no index.
    quotes: Vec<(String, f64)>,
    fixings: Vec<(String, f64)>,
    /// How far a value strays from the usual, as a fraction of it.
    noise: f64,
    has_ticks: bool,
    reference: Vec<Value>,
    shares: Vec<String>,
    /// Terms, as a pattern for more.
    bonds: Vec<Value>,
}

fn preset(name: &str, only: &[&str], edits: &[(&str, &str)]) -> Vec<Definition> {
    let text = edits.iter().fold(presets::text(name).unwrap().to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{name} has no `{old}`");
        text.replacen(old, new, 1)
    });
    let mut file: Value = toml::from_str(&text).unwrap();
    file["base_date"] = BASE.into();
    let only: Vec<_> = only.iter().map(|scope| scope.parse().unwrap()).collect();
    presets::versions(&file).unwrap().into_iter().map(|version| Definition { only: only.clone(), ..version }).collect()
}

fn named(series: &[(&str, f64)]) -> Vec<(String, f64)> {
    series.iter().map(|(name, value)| (name.to_string(), *value)).collect()
}

fn review(at: &str, members: &[&str]) -> Value {
    let member = |series: &&str| match *series {
        "L" => json!({"series": series, "shares": 900, "currency": "GBX"}),
        _ => json!({"series": series, "shares": 100}),
    };
    json!({"type": "rebalance", "index": "EQUITY", "at": at, "cap": 40, "constituents": members.iter().map(member).collect::<Vec<_>>()})
}

fn equity() -> Market {
    let mut definitions =
        preset("equity", &[], &[(r#"close = "16:00" }"#, r#"close = "16:00", snapshots = ["12:00"] }"#)]);
    let geared = [(r#"underlying = "FTSE100" }"#, r#"underlying_index = "EQUITY-TR" }"#), (r#""25""#, r#""1""#)];
    definitions.extend(preset("leveraged", &["FTSE100-LEV2"], &geared));
    Market {
        name: "equity",
        definitions,
        quotes: named(&[("A", 100.), ("B", 50.), ("C", 20.), ("D", 70.), ("E", 30.), ("L", 600.), ("GBPUSD", 1.3)]),
        fixings: named(&[("SONIA", 5.)]),
        noise: 0.03,
        has_ticks: true,
        reference: vec![
            review("2024-03-19", &["A", "B", "C", "L"]),
            review("2024-03-28", &["A", "B", "D", "L"]),
            json!({"type": "corporate_action", "action": "shares_change", "instrument": "C", "at": "2024-03-20", "shares": 110}),
            json!({"type": "corporate_action", "action": "dividend", "instrument": "A", "at": "2024-03-26", "amount": 2}),
            json!({"type": "corporate_action", "action": "special_dividend", "instrument": "B", "at": "2024-04-02", "amount": 1}),
        ],
        shares: ["A", "B", "C", "D", "E", "L"].map(String::from).into(),
        ..Market::default()
    }
}

fn leveraged() -> Market {
    Market {
        name: "leveraged",
        definitions: preset("leveraged", &["FTSE100-LEV2", "FTSE250-LEV3"], &[]),
        quotes: named(&[("FTSE100", 7000.), ("FTSE250", 19000.), ("OTHER", 1.)]),
        fixings: named(&[("SONIA", 5.), ("SOFR", 5.)]),
        noise: 0.02,
        has_ticks: true,
        ..Market::default()
    }
}

fn compounded() -> Market {
    let definitions = [preset("sonia-compounded", &[], &[]), preset("sofr-compounded", &[], &[])].concat();
    let fixings = named(&[("SONIA", 5.), ("SOFR", 5.3), ("ESTR", 3.9)]);
    Market { name: "compounded", definitions, fixings, noise: 0.02, ..Market::default() }
}

fn estr() -> Market {
    Market { name: "estr", definitions: preset("estr-compounded", &[], &[]), ..compounded() }
}

/// A window on another index, which reaches back to before the first day; and a basket of that and a price.
fn formula() -> Market {
    let mut definitions = preset("decrement", &["DECREMENT-5PC"], &[]);
    definitions[0].base_date = date(FIRST_QUOTE);
    let windows = [
        (r#""UNDERLYING""#, r#""DECREMENT-5PC""#),
        ("in_ledger = false", "in_ledger = true"),
        ("warm_up = 61", "warm_up = 4"),
        ("short_window = 20", "short_window = 2"),
        ("long_window = 60", "long_window = 3"),
    ];
    definitions.extend(preset("volatility-target", &[], &windows));
    definitions.extend(preset("basket", &[], &[]));
    let quotes = named(&[("UNDERLYING", 100.), ("EQUITIES", 200.), ("BONDS", 50.)]);
    Market { name: "formula", definitions, quotes, fixings: named(&[("SONIA", 5.)]), ..leveraged() }
}

fn weighted_equity() -> Market {
    let settings = [("# cap = 10", "reference_days = 1\nwithholding = { US = 30 }\ncountry = 'US'")];
    Market { name: "net-equity", definitions: preset("equity", &["EQUITY-NTR"], &settings), ..equity() }
}

fn overnight() -> Market {
    let mut definitions = preset("sonia-swaps", &["SONIA-SWAP2x5"], &[]);
    definitions.extend(preset("sofr-averages", &["SOFR-3D"], &[("30D", "3D"), ("30D", "3D")]));
    let quotes = ["3M", "1Y", "2Y", "5Y"].map(|tenor| (format!("SONIA.SWAP.{tenor}"), 4.)).into();
    Market { name: "overnight", definitions, quotes, ..compounded() }
}

fn bond_versions() -> Market {
    let versions = "[settings]\ncash = 'hold'\ncurrency_versions = [{ indices = ['GOV-WORLD-TR'], currency = 'GBP', hedged = true }]";
    let edits = [("[settings]", versions), (r#"code = "GOV-WORLD""#, "code = 'GOV-WORLD'\nissuer_cap = 50")];
    let mut market = global_bond();
    market.quotes.extend(named(&[("GBPUSD.1M", 1.3), ("EURUSD.1M", 1.1)]));
    Market { name: "bond-versions", definitions: preset("global-bond", &["GOV-WORLD-TR-*"], &edits), ..market }
}

fn isin(number: usize) -> String {
    (0..10).map(|digit| format!("ZZ{number:09}{digit}")).find(|text| text.parse::<Isin>().is_ok()).unwrap()
}

/// Bonds of each sector, country and currency. The first is ex-dividend, and then pays, during the days published.
fn with_bonds(mut market: Market, kinds: &[[&str; 3]]) -> Market {
    for (number, maturity) in
        ["2026-04-03", "2025-04-08", "2031-09-15"].iter().cycle().take(3 * kinds.len()).enumerate()
    {
        let [sector, country, currency] = kinds[number / 3];
        let terms = json!({
            "type": "bond", "isin": isin(number), "at": "2023-12-01", "sector": sector, "country": country,
            "currency": currency, "coupon": 3 + number, "frequency": 1, "day_count": "ACT/ACT-ICMA", "issuer": "ISSUER",
            "issue_date": format!("2020{}", &maturity[4..]), "maturity": maturity, "amount": "5000000000",
            "ex_dividend_days": if country == "GB" { 7 } else { 0 },
        });
        market.quotes.push((isin(number), 100.));
        market.bonds.push(terms.clone());
        market.reference.push(terms);
    }
    market.quotes.push((isin(99), 100.));
    market
        .reference
        .push(json!({"type": "rating", "instrument": "ISSUER", "at": "2023-12-01", "agency": "sp", "rating": "A"}));
    Market { noise: 0.01, ..market }
}

fn global_bond() -> Market {
    let only = ["GOV-GB-TR", "GOV-GB-1-3Y-TR", "CORP-EUR-TR", "CORP-EUR-A-TR", "CORP-EUR-AA-TR", "GOV-WORLD-TR"];
    let definitions = preset("global-bond", &only, &[]);
    let quotes = named(&[("GBPUSD", 1.3), ("EURUSD", 1.1)]);
    let kinds = [["government", "GB", "GBP"], ["government", "DE", "EUR"], ["corporate", "FR", "EUR"]];
    with_bonds(Market { name: "global-bond", definitions, quotes, ..Market::default() }, &kinds)
}

fn euro_government() -> Market {
    let mut definitions = preset("euro-government", &["MTS-DE-TR", "MTS-DE-1-3Y-MID-PR"], &[]);
    // The first version rebalances on the first morning, which reads more.
    definitions.truncate(1);
    let market = Market { name: "euro-government", definitions, has_ticks: true, ..Market::default() };
    with_bonds(market, &[["government", "DE", "EUR"], ["government", "FR", "EUR"]])
}

fn swaps() -> Market {
    Market {
        name: "swaps",
        definitions: preset("usd-swaps", &["MTIRSUSD2", "MTIRSUSD2x5"], &[]),
        quotes: [2, 3, 5, 10].map(|years| (format!("USD.SWAP.{years}Y"), 4.)).into(),
        fixings: [1, 2, 3, 6, 12].map(|months| (format!("USD.LIBOR.{months}M"), 5.)).into(),
        noise: 0.02,
        ..Market::default()
    }
}

pub fn carry() -> Market {
    let spots = [("EURUSD", 1.1), ("GBPUSD", 1.3), ("USDCHF", 0.9), ("USDJPY", 150.)];
    Market {
        name: "carry",
        definitions: preset("carry-5", &["FRB5-USD-*"], &[]),
        quotes: with_forwards(&spots),
        fixings: named(&[("FEDFUNDS", 5.), ("SONIA", 5.)]),
        noise: 0.004,
        ..Market::default()
    }
}

fn carry_10() -> Market {
    let more = [("AUDUSD", 0.65), ("NZDUSD", 0.6), ("USDCAD", 1.35), ("USDNOK", 10.7), ("USDSEK", 10.5)];
    let (five, definitions) = (carry(), preset("carry-10", &["FRB10-USD-*"], &[]));
    Market { name: "carry-10", definitions, quotes: [five.quotes.clone(), with_forwards(&more)].concat(), ..five }
}

fn with_forwards(spots: &[(&str, f64)]) -> Vec<(String, f64)> {
    spots.iter().flat_map(|(pair, rate)| [(pair.to_string(), *rate), (format!("{pair}.1M"), *rate)]).collect()
}

pub fn entry(event: &Value) -> Entry {
    read_entry(&event.to_string()).unwrap_or_else(|error| panic!("{event}: {error}"))
}

fn pick<'a, T>(random: &mut Rng, items: &'a [T]) -> &'a T {
    &items[random.usize(..items.len())]
}

/// Mostly near the days published, and sometimes months or years before or after them.
fn any_date(random: &mut Rng) -> Date {
    let days = if random.u8(..5) == 0 { random.i32(-400..800) } else { random.i32(-6..20) };
    date(BASE).plus_days(days)
}

impl Market {
    fn value(&self, usual: f64, random: &mut Rng) -> String {
        format!("{:.4}", usual * (1. + self.noise * (random.f64() - 0.5)))
    }

    fn quote(&self, (series, usual): &(String, f64), day: Date, is_tick: bool, random: &mut Rng) -> Value {
        let at = if is_tick { format!("{day}T{:02}:15:00Z", random.u8(7..23)) } else { day.to_string() };
        json!({"type": "quote", "series": series, "at": at, "price": self.value(*usual, random)})
    }

    fn fixing(&self, (series, usual): &(String, f64), day: Date, random: &mut Rng) -> Value {
        json!({"type": "fixing", "series": series, "at": day, "rate": self.value(*usual, random)})
    }

    /// Reference data, and each weekday's values.
    pub fn history(&self, gaps: Gaps, random: &mut Rng) -> Vec<Entry> {
        let mut events = self.reference.clone();
        for day in date(FIRST_QUOTE).through(date(LAST)).filter(|day| !day.is_weekend()) {
            let is_gap = |random: &mut Rng| day > date(BASE) && random.u8(..12) == 0 && gaps == Gaps::Some;
            for series in &self.quotes {
                if self.has_ticks && random.u8(..5) == 0 {
                    events.push(self.quote(series, day, true, random));
                }
                if !is_gap(random) {
                    events.push(self.quote(series, day, false, random));
                }
            }
            for series in &self.fixings {
                if !is_gap(random) {
                    events.push(self.fixing(series, day, random));
                }
            }
        }
        events.iter().map(entry).collect()
    }

    fn any_series(&self, random: &mut Rng) -> (String, f64) {
        pick(random, &[&self.quotes[..], &self.fixings].concat()).clone()
    }

    /// An event that was missing or should never have come, of any kind that can move a level.
    pub fn spurious(&self, calendars: &[String], zones: &[String], random: &mut Rng) -> Entry {
        let day = any_date(random);
        let index = self.definitions[random.usize(..self.definitions.len())].name.to_string();
        let event = match random.u8(..16) {
            0..3 if !self.quotes.is_empty() => {
                let mut quote = self.quote(pick(random, &self.quotes), day, random.bool(), random);
                quote["source"] = (*pick(random, &["default", "backup"])).into();
                quote
            }
            0..4 if !self.fixings.is_empty() => self.fixing(pick(random, &self.fixings), day, random),
            4 | 5 => {
                let holidays = if random.u8(..4) > 0 { vec![day] } else { Vec::new() };
                json!({"type": "calendar", "name": pick(random, calendars), "from": day, "to": day, "holidays": holidays})
            }
            6 if random.bool() => {
                json!({"type": "time_zone", "name": pick(random, zones), "changes": [["2000-01-01T00:00:00Z", random.i32(-6..7) * 3600]]})
            }
            6 => {
                json!({"type": "cessation", "indices": [index], "announced": "2000-01-03", "at": day, "reason": "generated"})
            }
            7 if random.u8(..3) == 0 => return self.next_version(day, random),
            8.. if !self.shares.is_empty() && random.u8(..4) > 0 => self.share_event(day, random),
            8.. if !self.bonds.is_empty() && random.u8(..4) > 0 => self.bond_event(day, random),
            _ => self.exception(&index, day, random),
        };
        entry(&event)
    }

    fn next_version(&self, day: Date, random: &mut Rng) -> Entry {
        let first = pick(random, &self.definitions).clone();
        let effective = Some(day.max(date(BASE).plus_days(1)));
        let sources = vec!["backup".parse().unwrap()];
        let reason = Some("generated".parse().unwrap());
        Event::from(Definition { version: 2, effective, sources, stale_limit: 0, reason, ..first }).into()
    }

    fn exception(&self, index: &str, day: Date, random: &mut Rng) -> Value {
        let actions = ["override", "disregard", "exclude", "retain", "suspend", "resume", "disruption", "confirm"];
        let action = *pick(random, &actions);
        let mut event =
            json!({"type": "exception", "action": action, "indices": [index], "from": day, "rationale": "generated"});
        let (series, usual) = self.any_series(random);
        if !["suspend", "resume"].contains(&action) {
            event["series"] = series.into();
        }
        if action == "override" {
            event["price"] = self.value(usual, random).into();
        }
        if action != "resume" && random.bool() {
            event["to"] = json!(day.plus_days(random.i32(0..6)));
        }
        event
    }

    fn share_event(&self, day: Date, random: &mut Rng) -> Value {
        let mut shares: Vec<_> = self.shares.iter().map(String::as_str).collect();
        random.shuffle(&mut shares);
        let (action, mut event) = match random.u8(..14) {
            0 | 1 => return review(&day.to_string(), &shares[..random.usize(3..6)]),
            2 => ("dividend", json!({"amount": "0.5"})),
            3 => ("dividend", json!({"amount": "0.5", "currency": "GBP"})),
            4 => ("split", json!({"ratio": 2})),
            5 => ("rights", json!({"new": 1, "held": 4, "price": 10})),
            6 => ("addition", json!({"index": "equity", "shares": 50})),
            7 => ("deletion", json!({})),
            8 => ("spin_off", json!({"into": shares[1], "ratio": "0.1", "price": 10})),
            9 => ("share_takeover", json!({"into": shares[1], "ratio": 1})),
            10 => ("identifier_change", json!({"into": "E"})),
            11 => ("suspension", json!({})),
            12 => ("float_change", json!({"free_float": "0.5"})),
            _ => ("capital_repayment", json!({"amount": 1})),
        };
        event["instrument"] = shares[usize::from(shares[0] == "E" && action == "identifier_change")].into();
        with_action(event, action, day)
    }

    fn bond_event(&self, day: Date, random: &mut Rng) -> Value {
        let mut terms = pick(random, &self.bonds).clone();
        let mut instrument = terms["isin"].clone();
        let (action, mut event) = match random.u8(..10) {
            0 | 1 => {
                terms["at"] = json!(day);
                terms["coupon"] = random.u8(1..9).into();
                if random.bool() {
                    terms["isin"] = isin(99).into();
                }
                return terms;
            }
            2 | 3 => {
                let rated = if random.bool() { instrument } else { "ISSUER".into() };
                return json!({"type": "rating", "instrument": rated, "at": day, "agency": "sp", "rating": pick(random, &["AA", "BB"])});
            }
            4 => ("amount_change", json!({"amount": "7000000000"})),
            5 => ("default", json!({"price": 40})),
            6 => {
                instrument = "ISSUER".into();
                ("default", json!({}))
            }
            7 => ("deletion", json!({})),
            _ => ("redemption", json!({})),
        };
        event["instrument"] = instrument;
        with_action(event, action, day)
    }

    /// What a recorded event should have said. `None` if it should not have been there at all.
    pub fn corrected(&self, event: &Event, random: &mut Rng) -> Option<Event> {
        let mut fields = serde_json::to_value(event).unwrap();
        match event {
            _ if random.u8(..4) == 0 => return None,
            Event::Quote(_) | Event::Fixing(_) => {
                let field = if fields.get("rate").is_some() { "rate" } else { "price" };
                fields[field] = self.value(fields[field].as_str()?.parse().ok()?, random).into();
            }
            Event::Definition(definition) if definition.version == 1 => {
                fields["base_date"] = json!(date(BASE).plus_days(random.i32(-3..5)));
            }
            _ if fields.get("at").is_some() => fields["at"] = json!(any_date(random)),
            _ => return None,
        }
        Some(read_entry(&fields.to_string()).ok()?.event)
    }
}

fn with_action(mut event: Value, action: &str, day: Date) -> Value {
    event["type"] = "corporate_action".into();
    event["action"] = action.into();
    event["at"] = json!(day);
    event
}
