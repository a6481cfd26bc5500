mod actions;
mod invariance;
mod late;
mod pricing;
mod weighting;

use crate::fake::FakeMarket;
use index_ledger_events::Seq;

const PR: &str = "EQUITY-PR";
const TR: &str = "EQUITY-TR";

/// A day of January 2024, whose 1st is a Monday.
fn day(number: u32) -> String {
    format!("2024-01-{number:02}")
}

/// 100 of A at 60 and 200 of B, half floated, at 40: a market value of 10,000 and a divisor of 10.
fn market_with(edits: &[(&str, &str)]) -> FakeMarket {
    let mut market = FakeMarket::with_preset("equity", &day(1), edits);
    market.review(1, r#"{"series":"A","shares":100},{"series":"B","shares":200,"free_float":0.5}"#);
    market.closes(1, &[("A", "60"), ("B", "40")]);
    market
}

fn market() -> FakeMarket {
    market_with(&[])
}

/// `terms` are JSON fields, with `'` for `"`.
fn action(on: u32, kind: &str, instrument: &str, terms: &str) -> String {
    let terms = if terms.is_empty() { String::new() } else { format!(",{}", terms.replace('\'', "\"")) };
    format!(r#"{{"type":"corporate_action","action":"{kind}","instrument":"{instrument}","at":"{}"{terms}}}"#, day(on))
}

impl FakeMarket {
    fn review(&mut self, on: u32, members: &str) -> Seq {
        self.add(&format!(r#"{{"type":"rebalance","index":"EQUITY","at":"{}","constituents":[{members}]}}"#, day(on)))
    }

    fn closes(&mut self, on: u32, prices: &[(&str, &str)]) {
        for (series, price) in prices {
            self.quote(series, &day(on), price);
        }
    }

    fn act(&mut self, on: u32, kind: &str, instrument: &str, terms: &str) -> Seq {
        self.add(&action(on, kind, instrument, terms))
    }

    fn rule(&mut self, kind: &str, series: &str, from: u32, more: &str) -> Seq {
        let (from, more) = (day(from), more.replace('\'', "\""));
        self.add(&format!(
            r#"{{"type":"exception","action":"{kind}","indices":["*"],"series":"{series}","from":"{from}",{more},"rationale":"r"}}"#
        ))
    }

    /// The level to six decimals, then any flags.
    fn shown(&self, code: &str, on: u32) -> String {
        let step = self.at(code, &day(on));
        format!("{} {}", step.figure(6), step.flags).trim_end().to_owned()
    }
}
