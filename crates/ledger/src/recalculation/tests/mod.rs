//! The record of what each publication read is complete, and the verdicts that rest on it are exact: no event outside
//! it changes a level, and `status` and `impact` name just the days that differ.
//!
//! Seeded. `RECORD_TRIALS` and `RECORD_SEED` run it for longer, or on other markets.

mod markets;
mod spoiled;

use crate::questions::levels::levels;
use crate::recalculation::changes::episodes;
use crate::recalculation::impact::{awaiting, impact};
use crate::{
    Amendment, AsOf, AuditQuery, Error, ErrorKind, ImpactQuery, Ledger, LevelView, LevelsQuery, PublishRequest,
};
use crate::{Replacement, Result, Stamp, Target, Transaction};
use fastrand::Rng;
use index_ledger_engine::{LateEvents, Prefix, Published, Run, Start, When};
use index_ledger_events::{Definition, Digest, Entry, Event, Flags, IndexCode, Seq};
use index_ledger_finance::{Date, Level};
use markets::{FAMILIES, Gaps, LAST, Market, VARIATIONS, date};
use std::collections::{BTreeMap, BTreeSet};

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().unwrap())
}

fn stamp() -> Stamp {
    Stamp::new("operations".parse().unwrap())
}

/// A market's history, published in two commits.
fn published(market: &Market, folder: &tempfile::TempDir, random: &mut Rng) -> Ledger {
    let ledger = Ledger::create(folder.path().join("ledger"), "generated").unwrap();
    ledger.append(&stamp(), market.definitions.iter().map(|it| Entry::from(Event::from(it.clone())))).unwrap();
    ledger.append(&stamp(), market.history(Gaps::Some, random)).unwrap();
    for through in ["2024-03-27", LAST] {
        let publishing = ledger.publish(&stamp(), &PublishRequest::new(Vec::new(), date(through))).unwrap();
        assert_eq!(publishing.stopped, [], "{}", market.name);
    }
    ledger
}

/// Everything that a publication says of each close and snapshot.
type Outcomes = BTreeMap<(IndexCode, When), (Option<Level>, Flags, Digest)>;

/// From the base date to each index's last published close.
fn recomputed(prefix: &Prefix) -> Outcomes {
    let mut through = BTreeMap::new();
    for lineage in prefix.catalogue().unwrap().all() {
        let last = prefix.reader().last_close(&lineage.code, Date::MAX).unwrap();
        through.extend(last.map(|last| (lineage.code.clone(), last.date)));
    }
    let mut run = Run::of(prefix, &through, Start::Base).unwrap();
    run.slots = true;
    let mut outcomes = Outcomes::new();
    run.run(|moment| {
        if through.get(&moment.lineage.code).is_some_and(|last| moment.when.date <= *last) {
            let outcome = (moment.step.level(), moment.step.flags, moment.step.state.digest());
            outcomes.insert((moment.lineage.code.clone(), moment.when), outcome);
        }
        Ok(None)
    })
    .unwrap();
    outcomes
}

fn late_events(prefix: &Prefix) -> LateEvents {
    prefix.late_events(&prefix.catalogue().unwrap().all().iter().map(|it| it.code.clone()).collect()).unwrap()
}

/// Records one wrong, late, missing or spurious event, and says what it was. `None` if it was refused or changed nothing.
fn go_wrong(transaction: &mut Transaction, market: &Market, random: &mut Rng) -> Result<Option<String>> {
    let prefix = transaction.prefix()?;
    let outcome = if random.u8(..5) < 2 {
        let mut inputs = prefix.records((1..=prefix.position().0).map(Seq))?;
        // Quotes would otherwise crowd out the rest.
        let any_kind = random.bool();
        inputs.retain(|it| {
            it.event.kind().is_correctable() && (any_kind || index_ledger_engine::figures(&it.event).is_none())
        });
        let wrong = &inputs[random.usize(..inputs.len())];
        let replacement = market.corrected(&wrong.event, random).map_or(Replacement::Withdrawn, Replacement::Event);
        let said = format!("#{}, {:?}, becomes {replacement:?}", wrong.seq, wrong.event);
        transaction.correct(&Amendment::new(Target::Event(wrong.seq), replacement, "generated".parse()?)).map(|_| said)
    } else {
        let calendars: Vec<_> = prefix.facts().calendar_names().map(ToString::to_string).collect();
        let zones: Vec<_> =
            prefix.catalogue()?.all().iter().map(|it| it.latest().spec.conventions.zone.to_string()).collect();
        let entry = market.spurious(&calendars, &zones, random);
        let said = format!("{:?}", entry.event);
        transaction.append([entry]).map(|_| said)
    };
    match outcome {
        Ok(said) => Ok((transaction.position() > prefix.position()).then(|| said.chars().take(900).collect())),
        Err(error) if error.kind() == ErrorKind::Usage => Ok(None),
        Err(error) => Err(error),
    }
}

/// The first day of each index on which two sets of outcomes differ.
fn first_differences(before: &Outcomes, after: &Outcomes) -> BTreeMap<IndexCode, Date> {
    let mut first = BTreeMap::new();
    for key in before.keys().chain(after.keys()).collect::<BTreeSet<_>>() {
        if before.get(key) != after.get(key) {
            first.entry(key.0.clone()).or_insert(key.1.date);
        }
    }
    first
}

/// `impact` must list just the levels that differ, and `status` must name each index that has any. Gives how many
/// levels differ.
fn check_verdicts(prefix: &Prefix, context: &str) -> u64 {
    let levels_in = |view| {
        let query = LevelsQuery { view, snapshots: true, to: Some(date(LAST)), ..LevelsQuery::default() };
        let rows = levels(prefix, &query).unwrap().levels.into_iter();
        let last = |index: &IndexCode| prefix.reader().last_close(index, Date::MAX).unwrap().map(|close| close.date);
        let published = rows.filter(|row| Some(row.date) <= last(&row.index));
        published.map(|row| ((row.index, row.date, row.time), row.level)).collect::<BTreeMap<_, _>>()
    };
    let (official, right) = (levels_in(LevelView::Official), levels_in(LevelView::Recomputed));
    let differing: BTreeSet<_> =
        official.keys().chain(right.keys()).filter(|key| official.get(*key) != right.get(*key)).cloned().collect();
    let impact = impact(prefix, &ImpactQuery::default()).unwrap();
    let listed = impact.indices.iter().flat_map(|it| it.days.iter().map(|day| (it.index.clone(), day.date, day.time)));
    assert_eq!(listed.collect::<BTreeSet<_>>(), differing, "impact, {context}");
    let named: BTreeSet<_> = awaiting(prefix, &[]).unwrap().into_iter().flat_map(|it| it.indices).collect();
    assert!(differing.iter().all(|(index, ..)| named.contains(index)), "status names only {named:?}, {context}");
    differing.len() as u64
}

/// After one event, `status` must name no index but those whose level or state has moved, from the first such day.
fn check_status_is_exact(prefix: &Prefix, before: &Outcomes, context: &str) {
    let figures = |outcomes: &Outcomes| -> Outcomes {
        let defined = outcomes.iter().filter(|((index, _), _)| prefix.lineage(index.as_str()).is_ok());
        defined.map(|(key, (level, _, state))| (key.clone(), (*level, Flags::default(), *state))).collect()
    };
    let moved = first_differences(&figures(before), &figures(&recomputed(prefix)));
    let awaiting = awaiting(prefix, &[]).unwrap();
    let named: BTreeSet<_> = awaiting.iter().flat_map(|it| &it.indices).collect();
    assert_eq!(named, moved.keys().collect(), "status, {context}");
    assert_eq!(awaiting.iter().map(|it| it.from).min(), moved.values().copied().min(), "status, {context}");
}

/// Whatever `impact` says, one of the two decisions must take it, and leave nothing awaiting. Says if one was made.
fn check_decision(transaction: &mut Transaction, restates: bool, context: &str) -> Result<bool> {
    let (impact, reason) = (impact(&transaction.prefix()?, &ImpactQuery::default())?, "generated".parse()?);
    let Some(from) = impact.indices.iter().map(|it| it.from).min() else { return Ok(false) };
    let outcome = match restates {
        true => transaction.restate(&[], from, &reason),
        false => transaction.carry_forward(&[], &[], &reason),
    };
    match outcome {
        // No doubtful level is published, even by a restatement.
        Err(Error::Failed(why)) if why.contains("would have no level") => return Ok(false),
        outcome => assert!(outcome.is_ok(), "{outcome:?}, {context}"),
    }
    let prefix = transaction.prefix()?;
    assert!(awaiting(&prefix, &[])?.is_empty(), "still awaiting after restating: {restates}, {context}");
    assert!(!restates || super::impact::impact(&prefix, &ImpactQuery::default())?.indices.is_empty(), "{context}");
    Ok(true)
}

/// An event that moves a recomputed level must be among the changes of that index, whatever went wrong before it.
fn check_blame(before: &Prefix, after: &Prefix, context: &str) {
    let (was, now) = (recomputed(before), recomputed(after));
    let episodes = episodes(after, after.catalogue().unwrap().all()).unwrap();
    for (index, day) in first_differences(&was, &now) {
        let official = after.reader().official(&index, Date::MIN, Date::MAX).unwrap();
        let stands =
            |(when, it): (&When, &Published)| now.get(&(index.clone(), *when)).is_some_and(|now| now.2 == it.state);
        // An event may also undo an earlier one, or leave the index undefined.
        if after.lineage(index.as_str()).is_ok() && !official.iter().all(stands) {
            let mut changes = episodes.iter().filter_map(|episode| episode.changes.get(&index)).flatten();
            assert!(changes.any(|it| it.seq > before.position()), "{index} moves on {day}, unblamed: {context}");
        }
    }
}

#[derive(Debug, Default)]
struct Tally {
    events: u64,
    moved_a_level: u64,
    outside_the_record: u64,
    levels_named: u64,
    decided: u64,
}

fn try_events_singly(market: &Market, seed: u64, trials: u64) -> Tally {
    let (folder, mut random, mut tally) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed), Tally::default());
    let ledger = published(market, &folder, &mut random);
    let before = recomputed(&ledger.view(AsOf::Latest).unwrap().prefix);
    for trial in 0..trials {
        let outcome: Result<()> = ledger.write(&stamp(), |transaction| {
            if let Some(event) = go_wrong(transaction, market, &mut random)? {
                let prefix = transaction.prefix()?;
                let context = format!("{}, seed {seed}, trial {trial}: {event}", market.name);
                let late = late_events(&prefix);
                let mut differences = first_differences(&before, &recomputed(&prefix));
                // An index whose definition is withdrawn has no levels to compare.
                differences.retain(|index, _| prefix.lineage(index.as_str()).is_ok());
                for (index, day) in &differences {
                    let upstream = prefix.catalogue()?.with_upstream([index]);
                    let mut asked = upstream.iter().filter_map(|lineage| late.get(&lineage.code)).flatten();
                    assert!(
                        asked.any(|event| event.from <= *day),
                        "{index} moves on {day}, outside its record: {context}"
                    );
                }
                if !late.is_empty() {
                    tally.levels_named += check_verdicts(&prefix, &context);
                    check_status_is_exact(&prefix, &before, &context);
                    tally.decided += u64::from(check_decision(transaction, trial % 2 == 0, &context)?);
                }
                tally.events += 1;
                tally.moved_a_level += u64::from(!differences.is_empty());
                tally.outside_the_record += u64::from(late.is_empty());
            }
            Err(Error::Failed("only a trial".into()))
        });
        assert!(matches!(outcome, Err(Error::Failed(_))), "{outcome:?}");
    }
    tally
}

#[test]
fn no_event_outside_the_record_changes_a_level_in_any_family() {
    for family in FAMILIES.into_iter().chain(VARIATIONS) {
        let market = family();
        let tally = try_events_singly(&market, setting("RECORD_SEED", 1), setting("RECORD_TRIALS", 70));
        println!("{}: {tally:?}", market.name);
        // Neither a record of everything nor a market that nothing moves would show anything.
        assert!(tally.moved_a_level > 5 && tally.outside_the_record > 5, "{}: {tally:?}", market.name);
    }
}

#[test]
fn errors_that_pile_up_are_found_alike_with_the_cache_and_without() {
    let seed = setting("RECORD_SEED", 1);
    for family in FAMILIES.into_iter().chain(VARIATIONS) {
        let (market, folder, mut random) = (family(), tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let mut ledger = published(&market, &folder, &mut random);
        let mut answers = Vec::new();
        let mut events = Vec::new();
        for _ in 0..setting("RECORD_TRIALS", 60).min(600) / 10 {
            let before = ledger.view(AsOf::Latest).unwrap().prefix;
            events.extend(ledger.write(&stamp(), |transaction| go_wrong(transaction, &market, &mut random)).unwrap());
            let context = format!("{}, seed {seed}: {events:#?}", market.name);
            check_blame(&before, &ledger.view(AsOf::Latest).unwrap().prefix, &context);
            drop(before);
            if random.u8(..4) == 0 {
                // Where a day would have no level, the restatement is refused and the errors stay.
                let _ = ledger.restate(&stamp(), &[], date("2024-01-01"), &"generated".parse().unwrap());
                events.push("restated".into());
            }
            let view = ledger.view(AsOf::Latest).unwrap();
            check_verdicts(&view.prefix, &format!("{}, seed {seed}: {events:#?}", market.name));
            let audit = ledger.audit(AsOf::Latest, &AuditQuery::default()).unwrap();
            assert!(audit.passed, "{context}: {:?}", audit.findings);
            answers.push((view.position(), format!("{:?}", view.awaiting(&[]).unwrap())));
            drop((view, ledger));
            ledger = Ledger::open(folder.path().join("ledger")).unwrap();
        }
        for is_cached in [true, false] {
            if !is_cached {
                drop(ledger);
                std::fs::remove_dir_all(folder.path().join("ledger/cache")).unwrap();
                ledger = Ledger::open(folder.path().join("ledger")).unwrap();
            }
            for (position, answer) in &answers {
                let again = ledger.view(AsOf::Position(*position)).unwrap().awaiting(&[]).unwrap();
                assert_eq!(&format!("{again:?}"), answer, "{} at {position}, cached: {is_cached}", market.name);
            }
        }
    }
}

/// The total return is built on the excess return, and neither is defined between the two events.
#[test]
fn a_definition_that_was_withdrawn_for_a_while_does_not_stop_impact() {
    let (market, folder, mut random) = (markets::carry(), tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let ledger = published(&market, &folder, &mut random);
    let prefix = ledger.view(AsOf::Latest).unwrap().prefix;
    let records = prefix.records((1..=prefix.position().0).map(Seq)).unwrap();
    let recorded = records.iter().find(|it| matches!(it.event, Event::Definition(_))).unwrap();
    let based_later = Definition { base_date: date("2024-03-25"), ..market.definitions[0].clone() };
    for replacement in [Replacement::Withdrawn, Replacement::Event(based_later.into())] {
        let amendment = Amendment::new(Target::Event(recorded.seq), replacement, "generated".parse().unwrap());
        ledger.write(&stamp(), |transaction| transaction.correct(&amendment)).unwrap();
    }
    let prefix = ledger.view(AsOf::Latest).unwrap().prefix;
    check_verdicts(&prefix, "a definition withdrawn and restored");
    assert_eq!(impact(&prefix, &ImpactQuery::default()).unwrap().indices.len(), 2);
}
