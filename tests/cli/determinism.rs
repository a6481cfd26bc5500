//! Seeded properties: an answer depends on a prefix of the log, and on nothing else.

use index_ledger::{
    Amendment, AsOf, AuditQuery, Date, Entry, ImpactQuery, Instant, Ledger, LevelView, LevelsQuery, Number, Prices,
    PublishRequest, Quote, Replacement, Seq, Stamp, Target, View, read_entry,
};
use index_ledger_events::Digest;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const INDICES: [&str; 3] = ["FTSE100-LEV3", "SONIA-COMPOUNDED", "EQUITY-TR"];

fn base() -> Date {
    "2021-01-04".parse().unwrap()
}

fn stamp() -> Stamp {
    Stamp::new("operations".parse().unwrap())
}

fn new_ledger(path: &Path) -> Ledger {
    let ledger = Ledger::create(path, "test").unwrap();
    for preset in ["leveraged", "sonia-compounded", "equity"] {
        ledger.define_preset(&stamp(), preset, Some(base())).unwrap();
    }
    let members = r#"[{"series":"A","shares":"100"},{"series":"B","shares":"300"}]"#;
    let review = format!(r#"{{"type":"rebalance","index":"EQUITY","at":"{}","constituents":{members}}}"#, base());
    ledger.append(&stamp(), [read_entry(&review).unwrap()]).unwrap();
    ledger
}

/// Each day's inputs with the day they arrive: some late, some twice, and a few never.
fn arrivals(random: &mut fastrand::Rng, days: i32) -> Vec<(i32, Entry)> {
    let mut arrivals = Vec::new();
    for day in (0..days).filter(|day| !base().plus_days(*day).is_weekend()) {
        let (date, mut price) = (base().plus_days(day), || Number::new(random.i128(9_800..10_200), 2));
        let mut lines: Vec<_> = ["FTSE100", "A", "B"]
            .map(|series| format!(r#"{{"type":"quote","series":"{series}","at":"{date}","price":"{}"}}"#, price()))
            .into();
        lines.push(format!(r#"{{"type":"quote","series":"FTSE100","at":"{date}T12:00:00Z","price":"{}"}}"#, price()));
        lines.push(format!(
            r#"{{"type":"fixing","series":"SONIA","at":"{date}","rate":"{}"}}"#,
            price() / Number::from(25)
        ));
        if day % 37 == 8 {
            lines.push(format!(
                r#"{{"type":"corporate_action","action":"dividend","instrument":"A","at":"{date}","amount":"0.5"}}"#
            ));
        }
        for entry in lines.iter().map(|line| read_entry(line).unwrap()) {
            match random.u8(..40) {
                _ if day == 0 => arrivals.push((day, entry)),
                0 => {}
                1..=4 => arrivals.push((day + random.i32(1..30), entry)),
                5..=8 => arrivals.extend([(day, entry.clone()), (day + random.i32(0..60), entry)]),
                _ => arrivals.push((day, entry)),
            }
        }
    }
    random.shuffle(&mut arrivals);
    arrivals
}

fn query(view: LevelView) -> LevelsQuery {
    let mut query = LevelsQuery::default();
    (query.indices, query.view) = (INDICES.map(|code| code.parse().unwrap()).into(), view);
    query
}

/// Everything that a view says about a date, as the bytes of its JSON.
fn answers(view: &View, date: Date) -> String {
    let mut recent = query(LevelView::Official);
    recent.from = Some(date.plus_days(-20));
    let explained = INDICES.map(|code| view.explain(code, date.into(), LevelView::Official).unwrap());
    let live =
        view.state(INDICES[0], Instant::start_of(date).plus_seconds(13 * 3600).into(), LevelView::Official).unwrap();
    serde_json::to_string(&(view.levels(&recent).unwrap(), explained, live, view.replay(date, &[]).unwrap())).unwrap()
}

struct History {
    folder: tempfile::TempDir,
    /// What was answered as the log grew.
    answered: Vec<(Seq, Date, String)>,
    /// Each state that was the newest at some time.
    snapshots: Vec<Vec<u8>>,
    entries: Vec<Entry>,
}

impl History {
    fn path(&self) -> PathBuf {
        self.folder.path().join("ledger")
    }

    fn states(&self) -> PathBuf {
        self.cache().join("states")
    }

    fn cache(&self) -> PathBuf {
        Ledger::open(self.path()).unwrap().log().cache_dir().unwrap()
    }

    /// Appends and publishes in uneven steps, with a correction or a restatement now and then.
    fn grow(seed: u64, days: i32, with_corrections: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let arrivals = arrivals(&mut random, days);
        let entries = arrivals.iter().map(|(_, entry)| entry.clone()).collect();
        let mut history =
            Self { folder: tempfile::tempdir().unwrap(), answered: Vec::new(), snapshots: Vec::new(), entries };
        drop(new_ledger(&history.path()));
        let (mut done, reason) = (0, "generated".parse().unwrap());
        while done < days + 60 {
            let (ledger, until) = (Ledger::open(history.path()).unwrap(), done + random.i32(10..40));
            let due = arrivals.iter().filter(|(day, _)| (done..until).contains(day));
            ledger.append(&stamp(), due.map(|(_, entry)| entry.clone())).unwrap();
            let (date, indices) = (base().plus_days(until.min(days) - 1), query(LevelView::Official).indices);
            assert_eq!(ledger.publish(&stamp(), &PublishRequest::new(indices.clone(), date)).unwrap().stopped, []);
            if with_corrections {
                let closes = ledger.view(AsOf::Latest).unwrap().series("A", None, None).unwrap().values;
                let wrong = random.choice(&closes).unwrap();
                let right = Replacement::Figures { value: Some(wrong.value + Number::ONE), bid: None, offer: None };
                ledger
                    .correct(&stamp(), &Amendment::new(Target::Event(wrong.seq), right, Clone::clone(&reason)))
                    .unwrap();
                if random.bool() {
                    ledger
                        .restate(
                            &stamp(),
                            &indices,
                            wrong.at.utc_date().clamp(date.plus_days(-40), date.plus_days(-7)),
                            &reason,
                        )
                        .unwrap();
                }
            }
            let view = ledger.view(AsOf::Latest).unwrap();
            history.answered.push((view.position(), date, answers(&view, date)));
            drop(ledger);
            history
                .snapshots
                .extend(fs::read_dir(history.states()).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap()));
            done = until;
        }
        history.snapshots.sort();
        history.snapshots.dedup();
        history
    }
}

#[test]
fn incremental_projection_replay_from_genesis_and_replay_from_any_snapshot_give_the_same_bytes() {
    for seed in 1..=2 {
        let history = History::grow(seed, 150, true);
        let ask = |(position, date, expected): &(Seq, Date, String), how: &str| {
            let view = Ledger::open(history.path()).unwrap().view(AsOf::Position(*position)).unwrap();
            assert!(answers(&view, *date) == *expected, "seed {seed}, position {position}, {how}");
        };
        for answered in &history.answered {
            ask(answered, "after more appends");
            fs::remove_dir_all(history.cache()).ok();
            ask(answered, "from genesis");
        }
        assert!(history.snapshots.len() > 12);
        for snapshot in &history.snapshots {
            fs::remove_dir_all(history.cache()).ok();
            fs::create_dir_all(history.states()).unwrap();
            fs::write(history.states().join(Digest::of(snapshot).to_string()), snapshot).unwrap();
            ask(history.answered.last().unwrap(), "from one snapshot");
        }
        let audit = Ledger::open(history.path()).unwrap().audit(AsOf::Latest, &AuditQuery::default()).unwrap();
        assert!(audit.passed && audit.publications > 300, "seed {seed}: {audit:?}");
    }
}

#[test]
fn recomputed_levels_do_not_depend_on_the_order_of_arrival() {
    let history = History::grow(3, 150, false);
    let other = tempfile::tempdir().unwrap();
    let at_once = new_ledger(&other.path().join("ledger"));
    at_once.append(&stamp(), history.entries.clone()).unwrap();
    let levels =
        |ledger: &Ledger| ledger.view(AsOf::Latest).unwrap().levels(&query(LevelView::Recomputed)).unwrap().levels;
    assert_eq!(levels(&Ledger::open(history.path()).unwrap()), levels(&at_once));
}

#[test]
fn impact_finds_every_difference_and_its_shares_add_up_and_restating_leaves_none() {
    for seed in 4..=5 {
        let history = History::grow(seed, 300, true);
        let ledger = Ledger::open(history.path()).unwrap();
        let levels = |view| -> BTreeMap<_, _> {
            let levels = ledger.view(AsOf::Latest).unwrap().levels(&query(view)).unwrap().levels;
            levels.into_iter().map(|row| ((row.index, row.date), row.level)).collect()
        };
        let (official, recomputed) = (levels(LevelView::Official), levels(LevelView::Recomputed));
        let published = levels(LevelView::First);
        let differs = |(day, level): &(&_, &_)| published.contains_key(*day) && official[*day] != **level;
        let differing: Vec<_> = recomputed.iter().filter(differs).map(|(day, level)| (day.clone(), *level)).collect();
        let mut found = BTreeMap::new();
        for index in ledger.view(AsOf::Latest).unwrap().impact(&ImpactQuery::default()).unwrap().indices {
            for day in index.days {
                assert_eq!(Some(day.causes.iter().map(|share| share.points).sum()), day.difference, "seed {seed}");
                found.insert((index.index.clone(), day.date), day.recomputed.unwrap());
            }
        }
        assert!(differing.len() > 100);
        assert_eq!(differing.iter().find(|(day, level)| found.get(day) != Some(level)), None, "seed {seed}");
        assert_eq!(found.len(), differing.len(), "seed {seed}");

        ledger.restate(&stamp(), &query(LevelView::Official).indices, base(), &"generated".parse().unwrap()).unwrap();
        assert_eq!(levels(LevelView::Official), recomputed, "seed {seed}");
        assert!(ledger.view(AsOf::Latest).unwrap().awaiting(&[]).unwrap().is_empty());
        assert!(ledger.audit(AsOf::Latest, &AuditQuery::default()).unwrap().passed);
    }
}

#[test]
fn a_shuffled_log_of_many_blocks_reads_as_a_sorted_map_at_every_position() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(6));
    let path = folder.path().join("ledger");
    drop(Ledger::create(&path, "test").unwrap());
    let (mut model, mut seen) = (BTreeMap::new(), Vec::new());
    for size in [1, 9000, 3, 20_000, 500, 1, 6000] {
        let batch: Vec<_> = (0..size).map(|_| (random.u8(..5), random.i32(..).rem_euclid(9000))).collect();
        let price = |(series, day): (u8, i32)| Number::new(i128::from(day) * 10 + i128::from(series), 2);
        let entry = |key: &(u8, i32)| {
            let quote = Quote::new(
                format!("S{}", key.0).parse().unwrap(),
                base().plus_days(-key.1).into(),
                Prices::Single(price(*key)),
            );
            Entry::from(index_ledger::Event::from(quote))
        };
        let before = model.len();
        model.extend(batch.iter().map(|key| ((key.0, base().plus_days(-key.1)), price(*key))));
        let appended = Ledger::open(&path).unwrap().append(&stamp(), batch.iter().map(entry)).unwrap();
        assert_eq!(
            (appended.appended, appended.already_present),
            ((model.len() - before) as u64, (size + before - model.len()) as u64)
        );
        seen.push((appended.position, model.clone()));
    }
    let ledger = Ledger::open(&path).unwrap();
    for (position, model) in seen {
        let view = ledger.view(AsOf::Position(position)).unwrap();
        for latest in view.series_list().unwrap().series {
            let series: u8 = latest.series.as_str()[1..].parse().unwrap();
            let expected: Vec<_> =
                model.iter().filter(|(key, _)| key.0 == series).map(|(key, price)| (key.1, *price)).collect();
            let values = view.series(latest.series.as_str(), None, None).unwrap().values;
            assert!(
                values.iter().map(|it| (it.at.utc_date(), it.value)).eq(expected.iter().copied()),
                "position {position}"
            );
            assert_eq!(Some(&(latest.latest.at.utc_date(), latest.latest.value)), expected.last());
        }
    }
}
