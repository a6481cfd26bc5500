//! Each event's content in one line of words.

use crate::{ComplaintStep, Event};
use std::fmt::Display;

/// A list for a sentence, cut short if it is long.
pub fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 6;
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(SHOWN).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

impl Event {
    /// What it says, apart from its kind, subject and date.
    pub fn summary(&self) -> String {
        match self {
            Self::Quote(it) => it.prices().map(|prices| prices.to_string()).unwrap_or_default(),
            Self::Fixing(it) => format!("{}%", it.rate),
            Self::Calendar(it) => it.summary(),
            Self::TimeZone(it) => counted(it.changes.len(), "offset", "offsets"),
            Self::Definition(it) => {
                let reason = it.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
                format!("{} family, version {}, base date {}{reason}", it.family, it.version, it.base_date)
            }
            Self::Bond(it) => {
                let maturity = it.maturity.map_or("perpetual".to_owned(), |date| date.to_string());
                format!("{} {} {}% {maturity}, {} {}", it.country, it.sector, it.coupon, it.amount, it.currency)
            }
            Self::Rating(it) => format!("{} {}", it.agency, it.rating),
            Self::CorporateAction(it) => {
                it.terms().iter().fold(it.action.to_string(), |line, (name, value)| format!("{line}, {name} {value}"))
            }
            Self::Rebalance(it) => listed(it.constituents.iter().map(|member| &member.series)),
            Self::Exception(it) => {
                let value = it.prices().map(|prices| format!(" with {prices}")).unwrap_or_default();
                let until = it.to.map(|date| format!(" until {date}")).unwrap_or_default();
                let time = it.time.map(|time| format!(" from {time}")).unwrap_or_default();
                format!("{}{value} for {}{time}{until}: {}", it.action, listed(&it.indices), it.rationale)
            }
            Self::Cessation(it) => format!("{} to end, announced {}: {}", listed(&it.indices), it.announced, it.reason),
            Self::Policy(it) => format!("version {}, {} bp of {}", it.version, it.threshold_bp, it.basis),
            Self::Writers(it) => it.summary(),
            Self::Round(it) => it.summary(),
            Self::Committee(it) => {
                let members = listed(it.members.iter().map(|member| &member.name));
                let waits = match listed(&it.waits_for) {
                    kinds if kinds.is_empty() => kinds,
                    kinds => format!("; it must sign each {kinds}"),
                };
                format!("version {}, quorum {} of {members}{waits}", it.version, it.quorum)
            }
            Self::Signature(it) => match it.reviewed {
                Some(reviewed) => {
                    let (kind, first, last) = (reviewed.kind, it.proposal, reviewed.through);
                    let what = match first == last {
                        true => format!("the {kind} #{first}"),
                        false => format!("each {kind} from #{first} to #{last}"),
                    };
                    format!("reviews {what}, {}", if it.has_key() { "with a member's key" } else { "with no key" })
                }
                None => format!("signs #{} by the {} route", it.proposal, it.route),
            },
            Self::Correction(it) => {
                let now = it.now.as_ref().map_or("withdrawn".to_owned(), Self::summary);
                format!("#{} was {}, now {now}: {}", it.supersedes, it.was.summary(), it.reason)
            }
            Self::Restatement(it) => format!("{}: {}", listed(&it.indices), it.reason),
            Self::CarryForward(it) => {
                let changes = listed(it.changes.iter().map(|seq| format!("#{seq}")));
                format!("{} not restated for {changes}: {}", listed(&it.indices), it.reason)
            }
            Self::Complaint(it) => match &it.step {
                ComplaintStep::Opened { index, from, time: Some(time), summary, .. } => {
                    format!("opened on {index}, {from} at {time}: {summary}")
                }
                ComplaintStep::Opened { index, from, to, summary, .. } => {
                    format!("opened on {index}, {from} to {to}: {summary}")
                }
                ComplaintStep::Assigned { investigator } => format!("assigned to {investigator}"),
                ComplaintStep::Attached { commitment } => format!("attachment {commitment}"),
                ComplaintStep::Investigated { finding, .. } => format!("investigated: {finding}"),
                ComplaintStep::Closed { outcome, reason } => format!("closed, {outcome}: {reason}"),
                ComplaintStep::Erased { commitments, reason } => {
                    format!("{} erased: {reason}", counted(commitments.len(), "item", "items"))
                }
            },
            Self::Selection(it) => {
                let held = it.entries.iter().filter(|entry| entry.holding.is_some()).count();
                format!("{held} of {} held", it.entries.len())
            }
            Self::Publication(it) => {
                let level = it.rounded.map_or("no level".to_owned(), |level| level.to_string());
                let slot = it.slot.map(|slot| format!(" at {slot}")).unwrap_or_default();
                let restated = it.restatement.map(|seq| format!(", restated by #{seq}")).unwrap_or_default();
                format!("{level}{slot}{restated} {}", it.flags).trim_end().to_owned()
            }
        }
    }
}

/// A count and its noun.
pub fn counted(count: impl std::fmt::Display, one: &str, many: &str) -> String {
    let count = count.to_string();
    format!("{count} {}", if count == "1" { one } else { many })
}

/// So many business days, in words.
pub fn business_days(count: impl std::fmt::Display) -> String {
    counted(count, "business day", "business days")
}
