//! The excess return: a forward in every pair, marked daily and rolled monthly.

use super::contract::{Contract, premium};
use super::rates::{PairRates, Rates};
use super::settings::{Basket, Pair};
use crate::{Day, Halt, Previous, Table, row};
use index_ledger_events::{Flag, SelectionEntry, Seq};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Date, Number};
use serde::{Deserialize, Serialize};
use std::{cmp::Ordering, sync::Arc};

pub struct ExcessReturn {
    pub basket: Arc<Basket>,
    /// Its place among the currencies.
    pub base: usize,
}

/// The open forwards.
#[derive(Clone, Serialize, Deserialize)]
pub struct Book {
    rolled: Date,
    pub contracts: Vec<Contract>,
}

impl ExcessReturn {
    pub fn calculate(&self, day: &Day, previous: Option<Previous<Book>>) -> Result<(Number, Book), Halt> {
        let rates = day.shared("rates", || Rates::read(day, &self.basket))?;
        let (level, book) = match previous {
            None => {
                day.formula("level = base value (Currency FRB methodology, 3)");
                (day.base_value(), self.roll(day, &rates, day.base_value(), &[])?)
            }
            Some(previous) => {
                let (previous_level, previous_date, mut book) = (previous.value(), previous.date, previous.state);
                let level = self.mark(day, &rates, previous_level, &mut book)?;
                if day.instant().is_none() && roll_is_due(day, previous_date, book.rolled) {
                    book = self.roll(day, &rates, level, &book.contracts)?;
                } else {
                    book.contracts.retain(|contract| self.stays_open(day, contract));
                }
                (level, book)
            }
        };
        if day.explaining() {
            self.show(day, &rates, &book)?;
        }
        Ok((level, book))
    }

    fn pair_named(&self, contract: &Contract) -> Option<(usize, &Pair)> {
        let (left, right) = contract.pair.as_str().split_at_checked(3)?;
        let (left, right) = (self.basket.place(left)?, self.basket.place(right)?);
        let place = (left < right).then(|| self.basket.pair_of(left, right))?;
        Some((place, self.basket.pairs.get(place)?))
    }

    /// The exception that keeps out a pair, or one of its currencies.
    fn exclusion(&self, day: &Day, pair: &Pair) -> Option<Seq> {
        let currency = |place: usize| day.excluded(self.basket.subjects.get(place)?);
        day.excluded(&pair.quotes.spot).or_else(|| currency(pair.left)).or_else(|| currency(pair.right))
    }

    /// Between rolls, an excluded pair is closed at the day's mark.
    fn stays_open(&self, day: &Day, contract: &Contract) -> bool {
        let stays = self.pair_named(contract).is_some_and(|(_, pair)| self.exclusion(day, pair).is_none());
        if !stays {
            day.flag(Flag::Rebalanced);
            day.note(|| format!("The {} forward is closed, and its profit stays in the level.", contract.pair));
        }
        stays
    }

    /// 1.2.5 and 10.1: marks each forward against an offsetting one, undiscounted.
    fn mark(&self, day: &Day, rates: &Rates, previous_level: Number, book: &mut Book) -> Result<Number, Halt> {
        let (mut before, mut now, mut rows) = (Number::ZERO, Number::ZERO, Vec::new());
        let (mut from_spot, mut from_costs) = (Number::ZERO, Number::ZERO);
        for contract in &mut book.contracts {
            // A pair that a change of method has dropped keeps its last mark.
            let Some((place, pair)) = self.pair_named(contract) else { continue };
            let (today, to_base) =
                (rates.pair(day, place)?, rates.conversion(day, &self.basket, pair.left, self.base)?);
            let _row = tape::row(&super::sheets::MARKS, || &contract.pair);
            tape::text("direction", || contract.direction.word());
            contract.round_amount.noted("round amount");
            contract.strike.noted("strike");
            today.spot.noted("spot");
            today.forward.noted("forward");
            let odd_days = contract.odd_days_rate(today).noted("odd-days rate");
            let profit = contract.gain(contract.strike, odd_days, to_base.noted("to base")).noted("profit");
            let change = profit - contract.profit;
            before += std::mem::replace(&mut contract.profit, profit);
            now += profit;
            if day.explaining() {
                let spot = contract.gain(contract.spot, today.spot, to_base);
                let cost = contract.gain(contract.strike, contract.forward, to_base);
                (from_spot, from_costs) = (from_spot + spot, from_costs + cost);
                let Contract { pair, direction, round_amount, strike, .. } = &*contract;
                let mut row = row![pair, direction.word(), *round_amount, *strike, odd_days, to_base];
                row.extend(row![spot, profit - spot - cost, cost, profit, change]);
                rows.push(row);
            }
        }
        let settled = previous_level - before;
        day.formula("level = roll_level + profit (Currency FRB methodology, 1.2.5 and 10.1)");
        day.term("rolled", book.rolled, "the day of the last roll");
        day.term("roll_level", settled, "the level then, with the profit of any forward closed since");
        day.term("profit", now, "Σ ± round_amount × (1 / strike − 1 / odd_days_rate) × to_base");
        day.term("spot_profit", from_spot, "the part of it due to spot rates having moved");
        day.term("carry_profit", now - from_spot - from_costs, "the part due to the forward premium");
        day.term("dealing_cost", from_costs, "the part due to dealing away from mid");
        let columns = [
            "pair",
            "direction",
            "round_amount",
            "strike",
            "odd_days_rate",
            "to_base",
            "spot_profit",
            "carry_profit",
            "dealing_cost",
            "profit",
            "change_today",
        ];
        day.working(|| Table::new("contributions", &columns, rows));
        Ok(settled + now)
    }

    /// 5.1.1: an equal share of the level in each pair, for one month.
    fn roll(&self, day: &Day, rates: &Rates, level: Number, expiring: &[Contract]) -> Result<Book, Halt> {
        if !level.is_positive() {
            return Err(Halt::Impossible(format!(
                "the level is {level}, so nothing can be rolled: look for a wrong quote"
            )));
        }
        let exclusions: Vec<_> = self.basket.pairs.iter().map(|pair| self.exclusion(day, pair)).collect();
        let share = level / Number::from(exclusions.iter().filter(|exception| exception.is_none()).count());
        day.workbook_term("share", || share, "what each pair is given at today's roll");
        let (mut contracts, mut entries) = (Vec::new(), Vec::new());
        for (place, (pair, exclusion)) in self.basket.pairs.iter().zip(exclusions).enumerate() {
            let name = &pair.quotes.spot;
            if let Some(seq) = exclusion {
                entries.push(SelectionEntry { name: name.into(), holding: None, reason: format!("exception #{seq}") });
                continue;
            }
            let round_amount = share * rates.conversion(day, &self.basket, self.base, pair.right)?;
            let (today, expiring) = (rates.pair(day, place)?, expiring.iter().find(|it| it.pair == *name));
            let contract = Contract::strike(name, round_amount, today, expiring, self.basket.dealing);
            let (holding, reason) = (Some(contract.direction.sign()), evidence(&contract, today));
            entries.push(SelectionEntry { name: name.into(), holding, reason });
            contracts.push(contract);
        }
        day.working(|| {
            let rows = entries.iter().map(|entry| row![&entry.name, entry.holding, &entry.reason]);
            Table::new("roll", &["pair", "holding", "reason"], rows)
        });
        if day.instant().is_none() {
            day.select(self.basket.name.clone(), std::sync::Arc::new(entries));
        }
        Ok(Book { rolled: day.date(), contracts })
    }

    fn show(&self, day: &Day, rates: &Rates, book: &Book) -> Result<(), Halt> {
        let (mut forwards, mut marks) = (Vec::new(), Vec::new());
        let mut exposures = vec![Number::ZERO; self.basket.currencies.len()];
        let share = Number::HUNDRED / Number::from(book.contracts.len());
        for contract in &book.contracts {
            let Some((place, pair)) = self.pair_named(contract) else { continue };
            let today = rates.pair(day, place)?;
            let Contract { pair: name, direction, round_amount, strike, maturity, profit, .. } = contract;
            let odd_days = contract.odd_days_rate(today);
            forwards.push(row![name, direction.word(), *round_amount, *strike, *maturity, odd_days, *profit]);
            let events = super::cited(&today.quoted.events);
            marks.push(row![name, today.spot, today.forward, today.dates.spot, today.dates.one_month, events]);
            exposures[pair.left] += direction.sign() * share;
            exposures[pair.right] -= direction.sign() * share;
        }
        let columns = ["pair", "direction", "round_amount", "strike", "maturity", "odd_days_rate", "profit"];
        day.holdings(|| Table::new("forwards", &columns, forwards));
        let weights = self.basket.subjects.iter().zip(exposures).map(|(code, it)| row![code, it.round(10).trimmed()]);
        day.holdings(|| Table::new("currencies", &["currency", "weight_percent"], weights));
        day.working(|| {
            Table::new("rates", &["pair", "spot", "forward", "spot_date", "one_month_date", "quotes"], marks)
        });
        day.analytic("rolled", book.rolled, "the day the forwards were struck");
        Ok(())
    }
}

/// On the month's last business day; or the day after, if a late holiday took that day away.
fn roll_is_due(day: &Day, previous: Date, rolled: Date) -> bool {
    let missed = previous < day.date().month_start() && rolled != previous;
    if missed {
        day.flag(Flag::Late);
        day.note(|| format!("{previous} was not known to be its month's last business day, so the roll is today."));
    }
    missed || day.date() == day.calendar().last_of_month(day.date())
}

fn evidence(contract: &Contract, rates: &PairRates) -> String {
    let comparison = match premium(rates) {
        Ordering::Less => "is below",
        Ordering::Equal => "equals",
        Ordering::Greater => "is above",
    };
    let [forward, spot] = [rates.forward, rates.spot].map(|rate| rate.round(13).trimmed());
    let (direction, events) = (contract.direction.word(), super::cited(&rates.quoted.events));
    format!("{direction} to {}: forward {forward} {comparison} spot {spot} ({events})", contract.maturity)
}
