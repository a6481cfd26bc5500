//! Every event of a prefix in turn, with from when and until when it stood.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_events::wire::Body;
use index_ledger_events::{Event, IndexCode, Publication, Record, Seq};
use index_ledger_finance::{Date, Instant, TimeOfDay};
use std::{collections::BTreeMap, ops::ControlFlow};

/// How many corrections are held in memory whole.
const READ_AT_ONCE: usize = 1 << 14;

/// A point in the log, by both of its measures.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub seq: Seq,
    pub known_at: Instant,
}

/// An event, and the stretch of the log in which what it says stood.
pub struct Tenure<'a> {
    pub record: &'a Record,
    /// The event that its line of corrections starts from.
    pub original: Seq,
    /// Whether it is one that a committee signs, or would if there were one.
    pub is_a_decision: bool,
    /// Absent for a proposal that has not taken effect.
    pub from: Option<Turn>,
    /// Where a correction or a restatement took its place.
    pub until: Option<Turn>,
}

type Slot = (IndexCode, Date, Option<TimeOfDay>);

fn slot_of(publication: &Publication) -> Slot {
    (publication.index.clone(), publication.date, publication.slot)
}

fn turn_of(record: &Record) -> Turn {
    Turn { seq: record.seq, known_at: record.known_at }
}

/// The tenures of a prefix. It holds only where each correction, signature and restated level is.
#[doc(hidden)]
pub struct Tenures {
    prefix: Prefix,
    /// Of every event at which another can take effect or cease to, in log order.
    turns: Vec<Turn>,
    restated: BTreeMap<Slot, Vec<Turn>>,
}

impl Tenures {
    pub(crate) fn of(prefix: &Prefix) -> Result<Self> {
        let mut turns: Vec<_> = prefix.rules().map(|record| turn_of(record)).collect();
        for some in prefix.all_corrections().chunks(READ_AT_ONCE) {
            turns.extend(prefix.records(some.iter().copied())?.iter().map(turn_of));
        }
        turns.sort_by_key(|turn| turn.seq);
        let mut restated = BTreeMap::<_, Vec<_>>::new();
        let may_restate = !prefix.facts().restatements.all().is_empty();
        for segment in prefix.reader().segments(|_| may_restate).filter(|segment| segment.outputs > 0) {
            let _ = prefix.reader().scan(segment, |decoder, body| {
                if let Body::Publication(it) = body
                    && it.restatement.is_some()
                {
                    restated
                        .entry(slot_of(&it))
                        .or_default()
                        .push(Turn { seq: decoder.seq(), known_at: decoder.known_at() });
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(Self { prefix: prefix.clone(), turns, restated })
    }

    pub fn position(&self) -> Seq {
        self.prefix.position()
    }

    /// Where an event took effect: at itself, or at the signature that completed it.
    fn effect_of(&self, seq: Seq) -> Option<Seq> {
        self.prefix.facts().decisions().get(&seq).map_or(Some(seq), |decision| decision.effective)
    }

    fn turn_at(&self, seq: Seq) -> Option<Turn> {
        self.turns.binary_search_by_key(&seq, |turn| turn.seq).ok().map(|place| self.turns[place])
    }

    fn tenure_of<'a>(&self, record: &'a Record) -> Tenure<'a> {
        let original = if let Event::Correction(it) = &record.event { it.original } else { record.seq };
        let effect = self.effect_of(record.seq);
        let from = effect.and_then(|seq| if seq == record.seq { Some(turn_of(record)) } else { self.turn_at(seq) });
        let until = match &record.event {
            Event::Publication(it) => {
                self.restated.get(&slot_of(it)).and_then(|all| all.iter().find(|it| it.seq > record.seq)).copied()
            }
            _ => {
                let mut later = self.prefix.corrections_of(original).into_iter().filter_map(|seq| self.effect_of(seq));
                effect.and_then(|own| later.find(|seq| *seq > own)).and_then(|seq| self.turn_at(seq))
            }
        };
        Tenure {
            record,
            original,
            is_a_decision: self.prefix.facts().decisions().contains_key(&record.seq),
            from,
            until,
        }
    }

    /// Shows each event, in log order. `task` is what the progress is called.
    pub fn for_each(&self, task: &'static str, mut each: impl FnMut(&Tenure) -> Result<()>) -> Result<()> {
        let reader = self.prefix.reader();
        for segment in reader.segments(|_| true) {
            let _ = reader.scan(segment, |decoder, body| {
                each(&self.tenure_of(&decoder.record(body)?)).map(ControlFlow::Continue)
            })?;
            self.prefix.store().reporter.report(task, segment.last().0, self.position().0);
        }
        Ok(())
    }
}
