//! Values that are beyond a definition's limits.

use crate::words;
use index_ledger_core::{BreachMet, Suspect};
use index_ledger_events::listed;
use index_ledger_indices::{Effect, Table, row};

/// A long history can have thousands. JSON has them all.
const SHOWN: usize = 40;

/// Those that hold a level back come first, and then the latest.
pub(crate) fn breach_table(breaches: &[BreachMet], most: usize) -> Table {
    let mut shown: Vec<_> = breaches.iter().rev().collect();
    shown.sort_by_key(|it| it.breach.effect != Effect::Blocked);
    shown.truncate(most);
    shown.sort_by_key(|it| (it.date, it.breach.seq.is_none(), it.breach.seq));
    let rows = shown.into_iter().map(|it| {
        let breach = &it.breach;
        let source = it.file.as_ref().zip(it.row).map(|(file, row)| format!("{file}, row {row}"));
        let confirmed = breach.confirmation.map(|seq| format!("#{seq}: {}", listed(&it.confirmed_by)));
        let (effect, indices) = (breach.effect.as_str(), listed(&it.indices));
        row![
            it.date,
            words(it.time),
            effect,
            &breach.subject,
            breach.seq,
            source,
            confirmed,
            breach.finding(),
            &breach.likely_cause,
            indices
        ]
    });
    let columns =
        ["date", "time", "effect", "subject", "seq", "source", "confirmed_by", "finding", "likely_cause", "indices"];
    Table::new("breaches", &columns, rows)
}

/// The table for a terminal, and a sentence if it leaves any out.
pub(super) fn some_breaches(breaches: &[BreachMet]) -> (Table, Option<String>) {
    (breach_table(breaches, SHOWN), unshown(breaches.len()))
}

fn unshown(count: usize) -> Option<String> {
    (count > SHOWN).then(|| {
        format!(
            "{} beyond a limit: --format json lists them all.",
            super::counted(count - SHOWN, "more value is", "more values are")
        )
    })
}

/// A sentence for each.
pub(super) fn suspects(suspects: &[Suspect]) -> impl Iterator<Item = String> {
    let each = suspects.iter().take(SHOWN).map(|it| {
        let row = it.row.map(|row| format!("Row {row}: ")).unwrap_or_default();
        let effect = if it.breach.effect == Effect::Blocked { "hold a level back" } else { "flag a level" };
        format!("{row}{}. It would {effect}.", it.breach)
    });
    each.chain(unshown(suspects.len()))
}
