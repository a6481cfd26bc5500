//! Generated inputs for every family, across a month end.

use crate::harness::Desk;
use index_ledger_finance::{Date, Number};
use serde_json::{Value, json};

pub const BASE_DATE: &str = "2024-01-31";

/// Each family's preset, and the indices to keep.
pub const PRESETS: [(&str, &[&str]); 7] = [
    ("leveraged", &["FTSE100-LEV2"]),
    ("sonia-compounded", &["SONIA-COMPOUNDED"]),
    ("equity", &["EQUITY-TR"]),
    ("usd-swaps", &["MTIRSUSD2x5"]),
    ("carry-5", &["FRB5-GBP-TR"]),
    ("global-bond", &["GOV-GB-TR"]),
    ("euro-government", &["MTS-DE-TR"]),
];

const GILTS: [&str; 2] = ["GB00GENERA17", "GB00GENERA25"];
const BUNDS: [&str; 2] = ["DE00GENERA17", "DE00GENERA25"];

/// A quote or a fixing.
#[derive(Clone, Debug)]
pub struct Input {
    pub series: String,
    pub date: Date,
    pub value: Number,
}

impl Input {
    /// Bonds and currencies have two sides, with `value` between them.
    pub fn is_two_way(&self) -> bool {
        self.series.starts_with("DE") || self.series.contains("USD") && !self.series.starts_with("USD.")
    }

    pub fn json(&self) -> Value {
        let (Self { series, date, value }, spread) = (self, Number::new(1, 4));
        match series.as_str() {
            name if name == "SONIA" || name.contains("LIBOR") => {
                json!({"type": "fixing", "series": series, "at": date, "rate": value})
            }
            _ if self.is_two_way() => {
                json!({"type": "quote", "series": series, "at": date, "bid": *value - spread, "offer": *value + spread})
            }
            _ => json!({"type": "quote", "series": series, "at": date, "price": value}),
        }
    }
}

pub struct Market {
    rng: fastrand::Rng,
    /// In ten-thousandths.
    values: Vec<(String, i64)>,
    /// The last day given.
    pub today: Date,
}

impl Market {
    pub fn new(seed: u64) -> Self {
        let mut values: Vec<(String, i64)> = Vec::new();
        let mut add = |names: &[&str], value| values.extend(names.iter().map(|&name| (name.into(), value)));
        add(&["FTSE100"], 76_000_000);
        add(&["SONIA", "USD.LIBOR.1M", "USD.LIBOR.2M", "USD.LIBOR.3M", "USD.LIBOR.6M", "USD.LIBOR.12M"], 52_000);
        add(&["USD.SWAP.2Y", "USD.SWAP.5Y"], 45_000);
        add(&["EURUSD", "EURUSD.1M", "GBPUSD", "GBPUSD.1M", "USDCHF", "USDCHF.1M"], 11_000);
        add(&["USDJPY", "USDJPY.1M"], 1_470_000);
        add(&[["ALPHA", "BETA"], GILTS, BUNDS].concat(), 1_000_000);
        Self { rng: fastrand::Rng::with_seed(seed), values, today: "2024-01-25".parse().unwrap() }
    }

    /// Bond terms, index members and corporate actions.
    pub fn reference() -> Vec<Value> {
        let bonds = [(GILTS, "GB", "GBP", 2), (BUNDS, "DE", "EUR", 1)].map(|(isins, country, currency, frequency)| {
            [(isins[0], "2029-02-07"), (isins[1], "2034-08-15")].map(|(isin, maturity)| {
                json!({"type": "bond", "isin": isin, "at": "2024-01-02", "sector": "government", "country": country,
                    "currency": currency, "coupon": "4", "frequency": frequency, "day_count": "ACT/ACT-ICMA",
                    "issue_date": maturity.replace("2029", "2019").replace("2034", "2019"), "maturity": maturity,
                    "amount": "20000000000"})
            })
        });
        let members = ["ALPHA", "BETA"].map(|series| json!({"series": series, "shares": "1000000"}));
        let others = vec![
            json!({"type": "rebalance", "index": "EQUITY", "at": BASE_DATE, "constituents": members}),
            json!({"type": "corporate_action", "action": "dividend", "instrument": "BETA", "at": "2024-02-02", "amount": "1"}),
        ];
        [bonds.concat(), others].concat()
    }

    /// The next weekday's inputs.
    pub fn next_day(&mut self) -> Vec<Input> {
        self.today = (1..).map(|days| self.today.plus_days(days)).find(|day| !day.is_weekend()).unwrap();
        let step = |(series, value): &mut (String, i64)| {
            *value += *value * self.rng.i64(-30..=30) / 10_000;
            Input { series: series.clone(), date: self.today, value: Number::new((*value).into(), 4) }
        };
        self.values.iter_mut().map(step).collect()
    }

    /// The inputs of so many days, as a file of events.
    pub fn days(&mut self, count: usize) -> String {
        (0..count).flat_map(|_| self.next_day()).map(|input| format!("{}\n", input.json())).collect()
    }

    /// Defines every family in a new ledger, and records the inputs through the base date.
    pub fn open(desk: &Desk, ledger: &str) -> Self {
        for (preset, only) in PRESETS {
            let only = only.join(",");
            desk.ok(&format!("--ledger {ledger} define --preset {preset} --base-date {BASE_DATE} --only {only}"));
        }
        let mut market = Self::new(1);
        let reference: String = Self::reference().iter().map(|event| format!("{event}\n")).collect();
        desk.write("opening.jsonl", reference + &market.days(4));
        desk.ok(&format!("--ledger {ledger} append opening.jsonl"));
        market
    }
}

/// A file of ticks that no index reads.
pub fn ticks(series: &str, count: u64) -> String {
    let tick =
        |n| json!({"type": "quote", "series": series, "at": format!("2024-01-02T10:00:00.{n:09}Z"), "price": n + 1});
    (0..count).map(|number| format!("{}\n", tick(number))).collect()
}
