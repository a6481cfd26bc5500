//! index-ledger's side, through the library.

use crate::Outcome;
use crate::market::{self, Feed, Size};
use index_ledger_core::{Amendment, Ledger, PublishRequest, Replacement, Stamp, Target};
use index_ledger_events::{Definition, Entry, Event};
use index_ledger_finance::{Instant, Number};
use index_ledger_indices::presets;
use std::io::{BufWriter, Write};

/// On one day in so many, the day before's last quote of a bond is corrected and restated.
const CORRECTION_DAYS: u64 = 10;

fn stamp() -> Outcome<Stamp> {
    Ok(Stamp::new("feed".parse()?))
}

/// One commit. The time includes closing the ledger, which completes its second copy.
pub fn append(path: &str, size: Size) -> Outcome<u64> {
    let (ledger, names) = (Ledger::create(path, "generated")?, market::names());
    Ok(ledger.append(&stamp()?, market::ticks(size)?.map(|tick| tick.entry(&names)))?.appended)
}

/// A commit for each event.
pub fn append_singly(path: &str, size: Size) -> Outcome<u64> {
    let (ledger, names, stamp) = (Ledger::create(path, "generated")?, market::names(), stamp()?);
    market::ticks(size)?.map(|tick| Ok(ledger.append(&stamp, [tick.entry(&names)])?.appended)).sum()
}

/// Days of ticks, each followed by the price and total-return indices' snapshots and close.
pub fn history(path: &str, size: Size) -> Outcome<u64> {
    let ledger = Ledger::create(path, "generated")?;
    let names = market::names();
    let mut feed = Feed::new(size.ticks_a_day)?;
    let only = vec!["MTS-DE-PR".parse()?, "MTS-DE-TR".parse()?];
    let based = |version| Entry::from(Event::from(Definition { base_date: feed.day, only: only.clone(), ..version }));
    let opening = presets::definitions("euro-government")?.into_iter().map(based).chain(market::terms(&names)?);
    ledger.append(&stamp()?.known_at(Instant::start_of(feed.day).into()), opening.collect::<Vec<_>>())?;

    let (reason, mut last) = ("generated".parse()?, None::<market::Tick>);
    for day in 0..size.ticks / size.ticks_a_day {
        let date = feed.day;
        let ticks = feed.clone().take(size.ticks_a_day as usize);
        ledger.append(&stamp()?, ticks.map(|tick| Entry { known_at: Some(tick.known_at()), ..tick.entry(&names) }))?;
        let evening = stamp()?.known_at(Instant::utc(date, "18:00".parse()?).into());
        if let Some(wrong) = last.filter(|_| day % CORRECTION_DAYS == CORRECTION_DAYS / 2) {
            let target = Target::Observation { series: names[wrong.bond].clone(), at: wrong.at.into(), source: None };
            let [bid, offer] = wrong.prices().map(|price| Some(price + Number::ONE));
            let right = Replacement::Figures { value: None, bid, offer };
            ledger.correct(&evening, &Amendment::new(target, right, Clone::clone(&reason)))?;
            ledger.restate(&evening, &only, wrong.at.utc_date(), &reason)?;
        }
        if let Some(stopped) = ledger.publish(&evening, &PublishRequest::new(Vec::new(), date))?.stopped.pop() {
            return Err(stopped.reason.into());
        }
        last = feed.nth(size.ticks_a_day as usize - 1);
    }
    Ok(size.ticks)
}

/// The same ticks as a file.
pub fn csv(path: &str, size: Size) -> Outcome<u64> {
    let (mut file, names) = (BufWriter::new(std::fs::File::create(path)?), market::names());
    writeln!(file, "series,time,bid,offer")?;
    for tick in market::ticks(size)? {
        let [bid, offer] = tick.prices();
        writeln!(file, "{},{},{bid},{offer}", names[tick.bond], tick.at)?;
    }
    file.flush()?;
    Ok(size.ticks)
}
