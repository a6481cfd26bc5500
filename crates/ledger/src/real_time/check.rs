//! Whether a round follows from the prefix that it pins.

use super::calculation::{Instantly, indices_of};
use crate::Result;
use index_ledger_engine::{Prefix, Sent};
use index_ledger_events::{Event, IndexCode, Round, SMOOTHING_SECONDS};
use index_ledger_finance::{Instant, Number, Span};
use index_ledger_indices::Session;
use std::collections::BTreeSet;

/// What is wrong with a round.
pub(crate) struct Discrepancy {
    /// Absent if it is the round as a whole.
    pub index: Option<IndexCode>,
    pub recomputed: Option<Number>,
    pub problem: String,
}

/// Everything wrong with a round, as far as it is of some indices.
pub(crate) fn discrepancies(
    prefix: &Prefix,
    sent: &Sent,
    is_wanted: impl Fn(&IndexCode) -> bool,
) -> Result<Vec<Discrepancy>> {
    if let Some(problem) = irregularity(prefix, sent)? {
        return Ok(vec![Discrepancy { index: None, recomputed: None, problem }]);
    }
    let (theirs, pinned) = (sent.round.only(&is_wanted), prefix.earlier(sent.round.position));
    let mut lineages = indices_of(&pinned, &theirs.definition)?;
    lineages.retain(|lineage| is_wanted(&lineage.code));
    let ours =
        Instantly::new(&pinned, theirs.at, theirs.calculation_version, None).round(&theirs.definition, &lineages)?;

    let indices: BTreeSet<_> = theirs.indices().chain(theirs.flags.keys()).chain(ours.indices()).collect();
    let discrepancy = |index: &IndexCode| {
        let (did, should) = (conduct(&theirs, index), conduct(&ours, index));
        let problem = format!("for {} it {did}, but by the prefix that it pins it {should}", theirs.at);
        let recomputed = ours.levels.get(index).copied();
        (did != should).then(|| Discrepancy { index: Some(index.clone()), recomputed, problem })
    };
    Ok(indices.into_iter().filter_map(discrepancy).collect())
}

/// What a round says of an index. A reason is left out, since its wording may change between releases.
fn conduct(round: &Round, index: &IndexCode) -> String {
    let flags = round.flags.get(index).map(|flags| format!(" [{flags}]")).unwrap_or_default();
    match (round.levels.get(index), round.reason_for(index)) {
        (Some(level), None) => format!("sent {level}{flags}"),
        (Some(level), Some(_)) => format!("both sent and withheld {level}{flags}"),
        (None, Some(_)) => format!("withheld its level{flags}"),
        (None, None) => format!("sent nothing{flags}"),
    }
}

/// What is wrong with a round apart from its arithmetic.
fn irregularity(prefix: &Prefix, Sent { seq, known_at, asserted, round }: &Sent) -> Result<Option<String>> {
    let before = prefix.reader_before(*seq);
    let follows_its_pin = round.position.next() == *seq
        || (round.position < *seq
            && matches!(&prefix.record(seq.previous())?.event, Event::Round(last) if last.position == round.position));
    let lineages = indices_of(&prefix.earlier(round.position), &round.definition)?;
    let sessions = lineages.iter().flat_map(|it| it.versions()).filter_map(|it| it.spec.conventions.session.as_ref());
    // Another host's clock may have taken the log ahead.
    let last_chance = round.at.plus_seconds(sessions.map(Session::interval).max().unwrap_or(0) + SMOOTHING_SECONDS);
    Ok(if !follows_its_pin {
        Some(format!("the round pins position {}, and so leaves out events that came before it", round.position))
    } else if *known_at < round.at {
        Some(format!("the round for {} was sent at {known_at}, before its time", round.at))
    } else if *asserted || *known_at > last_chance {
        Some(format!(
            "the round for {} was not recorded by the clock at the time, so nothing shows that it was sent",
            round.at
        ))
    } else {
        let rival = before.last_round(&round.definition, Span::between(round.at, Instant::MAX))?;
        rival.map(|rival| format!("the round for {} comes after #{}, which is for {}", round.at, rival.seq, rival.at))
    })
}
