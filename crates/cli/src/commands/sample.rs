//! `report --sample`: an auditor's sample as one pack.

use crate::context::Context;
use crate::failure::Outcome;
use crate::files::{self, Readers};
use index_ledger_core::{AsOf, AuditQuery, ReportQuery, SampleQuery};
use index_ledger_events::Seq;
use index_ledger_report::{Pack, assurance_html, workbook};
use std::path::Path;

/// What was written.
pub struct Packed {
    pub position: Seq,
    pub summary: String,
    /// Whether the audit of the period passed.
    pub has_passed: bool,
}

pub fn write(query: &SampleQuery, path: &Path, context: &Context) -> Outcome<Packed> {
    let ledger = context.open()?;
    let view = ledger.view(context.as_of()?)?;
    let sample = view.sample(query)?;
    let mut period = AuditQuery::default();
    (period.from, period.to) = (Some(query.from), Some(query.to));
    let audit = ledger.audit(AsOf::Position(sample.position), &period)?;
    let assurance = assurance_html(&audit, &super::audit::command_for(&audit, None, false));

    let tested: Vec<_> = sample.population.iter().filter(|day| day.is_tested()).collect();
    files::create_with(path, Readers::Usual, |file| {
        let (mut pack, unwritable) = (Pack::new(&sample, file), |cause| files::unwritable(path, &cause));
        for day in &tested {
            let mut one_day = ReportQuery::new(query.index.clone());
            (one_day.from, one_day.to) = (Some(day.date), Some(day.date));
            pack.add_workbook(day, &workbook(&view.reperform(&one_day)?).map_err(unwritable)?).map_err(unwritable)?;
        }
        pack.finish(&assurance, audit.passed).map_err(unwritable)
    })?;
    let (drawn, days) = (tested.iter().filter(|day| day.is_drawn).count(), sample.population.len());
    let summary =
        format!("Published days: {days}. Drawn: {drawn}. Restated or excepted besides: {}.", tested.len() - drawn);
    Ok(Packed { position: sample.position, summary, has_passed: audit.passed })
}
