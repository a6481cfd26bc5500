//! No capital action or review moves the level while every company's worth to its holders stays the same.

use super::*;
use crate::fake::number;
use fastrand::Rng;
use index_ledger_finance::Number;
use std::collections::BTreeMap;

const UNITS: [(&str, &str); 3] = [("USD", "1"), ("GBX", "0.0125"), ("JPY", "0.008")];

/// The listed companies, each with its price and its place in `UNITS`. It knows nothing of any index.
struct Exchange {
    rng: Rng,
    listed: BTreeMap<String, (Number, usize)>,
    names: u32,
}

impl Exchange {
    fn new(seed: u64) -> Self {
        let mut exchange = Self { rng: Rng::with_seed(seed), listed: BTreeMap::new(), names: 0 };
        for _ in 0..8 {
            let share = (Number::new(exchange.rng.i128(500..90_000), 2), exchange.rng.usize(..UNITS.len()));
            exchange.list(share);
        }
        exchange
    }

    fn list(&mut self, share: (Number, usize)) -> String {
        self.names += 1;
        self.listed.insert(format!("S{}", self.names), share);
        format!("S{}", self.names)
    }

    fn review(&mut self, on: u32) -> String {
        let rng = &mut self.rng;
        let left_out = rng.usize(..self.listed.len());
        let members = self.listed.iter().enumerate().filter(|(place, _)| *place != left_out);
        let members: Vec<_> = members
            .map(|(_, (series, (_, unit)))| {
                let (shares, float, unit) = (rng.u32(100..9_000), rng.u32(1..10), UNITS[*unit].0);
                format!(r#"{{"series":"{series}","shares":{shares},"free_float":0.{float},"currency":"{unit}"}}"#)
            })
            .collect();
        let (cap, members) = (if rng.bool() { 100 } else { 40 }, members.join(","));
        format!(r#"{{"type":"rebalance","index":"EQUITY","at":"{}","cap":{cap},"constituents":[{members}]}}"#, day(on))
    }

    /// An action on some company, whose price goes to what theory says.
    fn action(&mut self, on: u32, dividends: bool) -> String {
        let mut names: Vec<_> = self.listed.keys().cloned().collect();
        self.rng.shuffle(&mut names);
        let (series, (price, unit)) = (&names[0], self.listed[&names[0]]);
        let [n, m] = [self.rng.u32(1..5), self.rng.u32(5..12)].map(Number::from);
        let part = (price * n / Number::from(10)).round(12);
        let (kind, terms, after) = match self.rng.u32(..if names.len() > 6 { 14 } else { 11 }) {
            0 => ("split", format!("'new':{m},'held':{n}"), Some(price * n / m)),
            1 => ("consolidation", format!("'new':{n},'held':{m}"), Some(price * m / n)),
            2 => ("scrip", format!("'new':{n},'held':{m}"), Some(price * m / (m + n))),
            3 => ("rights", format!("'new':{n},'held':{m},'price':{part}"), Some((m * price + n * part) / (m + n))),
            4 if dividends => ("dividend", format!("'amount':{part}"), Some(price - part)),
            4 => ("special_dividend", format!("'amount':{part}"), Some(price - part)),
            5 => ("capital_repayment", format!("'amount':{part}"), Some(price - part)),
            6 => {
                let terms = format!("'into':'{}','ratio':2,'price':{part}", self.list((part, unit)));
                ("spin_off", terms, Some(price - part - part))
            }
            7 => ("shares_change", format!("'shares':{}", self.rng.u32(100..9_000)), Some(price)),
            8 => ("float_change", format!("'free_float':0.{n}"), Some(price)),
            9 => ("identifier_change", format!("'into':'{}'", self.list((price, unit))), None),
            10 => ("addition", format!("'index':'EQUITY','shares':700,'currency':'{}'", UNITS[unit].0), Some(price)),
            11 => ("cash_takeover", format!("'price':{price}"), None),
            12 => ("deletion", String::new(), None),
            _ => {
                let (into, (bid, currency)) = (&names[1], self.listed[&names[1]]);
                let ratio = (price - part) * number(UNITS[unit].1) / (bid * number(UNITS[currency].1));
                let terms =
                    format!("'into':'{into}','ratio':{ratio},'amount':{part},'currency':'{}'", UNITS[currency].0);
                ("share_takeover", terms, None)
            }
        };
        match after {
            Some(after) => self.listed.insert(series.clone(), (after, unit)),
            None => self.listed.remove(series),
        };
        action(on, kind, series, &terms)
    }

    fn close(&self, market: &mut FakeMarket, on: u32) {
        market.closes(on, &[("GBPUSD", "1.25"), ("USDJPY", "125")]);
        for (series, (price, _)) in &self.listed {
            market.quote(series, &day(on), &price.to_string());
        }
    }

    fn start(&mut self) -> FakeMarket {
        let mut market = FakeMarket::with_preset("equity", &day(1), &[]);
        self.close(&mut market, 1);
        market.add(&self.review(1));
        market
    }
}

const DAYS: [u32; 11] = [2, 3, 4, 5, 8, 9, 10, 11, 12, 15, 16];

#[test]
fn no_capital_action_or_review_moves_the_level_at_unchanged_economic_prices() {
    for seed in 0..20 {
        // An ordinary dividend lowers the price index, so with those only the total return must stand still.
        let (mut exchange, dividends) = (Exchange::new(seed), seed % 2 == 0);
        let mut market = exchange.start();
        for on in DAYS {
            market.add(&exchange.action(on, dividends));
            exchange.close(&mut market, on);
            if exchange.rng.u32(..4) == 0 {
                market.add(&exchange.review(on));
            }
            for code in [TR, PR].into_iter().take(if dividends { 1 } else { 2 }) {
                let step = market.at(code, &day(on));
                assert_eq!(step.figure(12), "1000", "seed {seed}, {code} on {on}");
                assert!(["", "rebalanced"].contains(&step.flags.to_string().as_str()), "seed {seed}: {}", step.flags);
            }
            market.publish(&day(on));
        }
    }
}

#[test]
fn a_change_known_late_brings_the_level_back_and_the_holdings_to_what_they_should_be() {
    for seed in 0..50 {
        let mut exchange = Exchange::new(seed);
        let mut market = exchange.start();
        let late = if exchange.rng.u32(..8) == 0 { exchange.review(2) } else { exchange.action(3, false) };
        for on in [3, 4, 5, 8] {
            exchange.close(&mut market, on);
        }
        if exchange.rng.bool() {
            market.add(&exchange.review(4));
        }
        market.publish(&day(5));
        market.add(&late);
        let (official, right) = (market.at(PR, &day(8)), market.recomputed().at(PR, &day(8)));
        assert_eq!(official.figure(10), "1000", "seed {seed}: {late}");
        for column in ["constituent", "shares", "weight_percent"] {
            assert_eq!(official.column("constituents", column), right.column("constituents", column), "{seed}: {late}");
        }
    }
}

#[test]
fn however_late_and_cancelled_changes_interleave_the_holdings_end_up_right() {
    for seed in 0..15 {
        let mut exchange = Exchange::new(seed);
        let mut market = exchange.start();
        let (mut withheld, mut mistaken) = (Vec::new(), Vec::new());
        // A trade is not backdated, so one made while a price was wrong leaves its mark on the level.
        let late_trades = seed % 3 == 0;
        let is_trade = |line: &str| {
            ["rebalance", "addition", "deletion", "shares_change", "float_change"].iter().any(|it| line.contains(it))
        };
        for on in DAYS {
            if on < 15 {
                withheld.push(exchange.action(on, false));
            }
            exchange.close(&mut market, on);
            if on < 12 && exchange.rng.u32(..6) == 0 {
                withheld.push(exchange.review(on));
            }
            if let Some(series) = exchange.listed.keys().next().filter(|_| on < 15 && exchange.rng.u32(..6) == 0) {
                mistaken.push(market.act(on, "split", series, "'ratio':0.5,'id':'mistaken'"));
            }
            let mut is_put_right = || on >= 15 || exchange.rng.bool();
            for line in withheld.extract_if(.., |line| is_put_right() || (!late_trades && is_trade(line))) {
                market.add(&line);
            }
            for seq in mistaken.extract_if(.., |_| is_put_right()) {
                market.correct(seq, None);
            }
            market.publish(&day(on));
        }
        let (official, right) = (market.at(PR, &day(17)), market.recomputed().at(PR, &day(17)));
        assert!(late_trades || official.figure(10) == "1000", "seed {seed}: {}", official.figure(10));
        assert_eq!(right.figure(10), "1000", "seed {seed}");
        for column in ["constituent", "shares", "weight_percent"] {
            assert_eq!(official.column("constituents", column), right.column("constituents", column), "seed {seed}");
        }
    }
}
