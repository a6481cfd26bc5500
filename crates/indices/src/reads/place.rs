//! Which questions an event answers.

use super::Topic;
use index_ledger_events::{ActionKind, CorporateAction, Event, Label, Scope};
use index_ledger_finance::{At, Date, Span};

/// Where a calculation would come upon an event.
#[derive(Clone, Debug)]
pub struct Place {
    pub topic: Topic,
    /// For an exception or a cessation, a pattern of index codes or the name of a definition.
    pub name: Label,
    pub span: Span,
}

impl Place {
    /// Every place of an event. A correction has those of both the value it retires and the value it gives.
    pub fn all_of(event: &Event) -> Vec<Self> {
        let on = |topic, name: Label, at: At| Self { topic, name, span: Span::at(at.start()) };
        let onwards = |topic, name: Label, from: Date| Self { topic, name, span: Span::days(from, Date::MAX) };
        let in_scopes = |topic, scopes: &[Scope], from: Date| {
            scopes.iter().map(|scope| onwards(topic, scope.into(), from)).collect()
        };
        match event {
            Event::Quote(quote) => {
                let topic = if matches!(quote.at, At::Date(_)) { Topic::Close } else { Topic::Tick };
                vec![on(topic, (&quote.series).into(), quote.at)]
            }
            Event::Fixing(fixing) => vec![on(Topic::Fixing, (&fixing.series).into(), fixing.at.into())],
            Event::Bond(terms) => vec![on(Topic::Terms, (&terms.isin).into(), terms.at.into())],
            Event::Rating(rating) => vec![on(Topic::Rating, (&rating.instrument).into(), rating.at.into())],
            Event::Rebalance(review) => {
                [Topic::Review, Topic::Membership].map(|topic| on(topic, review.index.clone(), review.at.into())).into()
            }
            Event::CorporateAction(action) => {
                topics_of(action).map(|topic| on(topic, (&action.instrument).into(), action.at.into())).collect()
            }
            Event::Calendar(days) => {
                vec![Self { topic: Topic::Calendar, name: (&days.name).into(), span: Span::days(days.from, days.to) }]
            }
            Event::TimeZone(zone) => vec![onwards(Topic::Zone, (&zone.name).into(), Date::MIN)],
            Event::Definition(definition) => {
                vec![onwards(Topic::Definition, definition.name.clone(), definition.effective.unwrap_or(Date::MIN))]
            }
            Event::Exception(exception) => in_scopes(Topic::Exception, &exception.indices, exception.from),
            Event::Cessation(cessation) => in_scopes(Topic::Cessation, &cessation.indices, cessation.at),
            Event::Correction(correction) => {
                [&correction.was].into_iter().chain(&correction.now).flat_map(Self::all_of).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether it is among the names that a question gave.
    pub fn is_named(&self, name: &str) -> bool {
        match self.topic {
            Topic::Exception | Topic::Cessation => Scope::from(&self.name).matches(name),
            _ => self.name.as_str() == name,
        }
    }
}

fn topics_of(action: &CorporateAction) -> impl Iterator<Item = Topic> {
    let own = if action.action == ActionKind::Dividend { Topic::Dividend } else { Topic::Action };
    let is_entry = action.action == ActionKind::Addition || action.into.is_some();
    [Some(own), is_entry.then_some(Topic::Entry), action.currency.is_some().then_some(Topic::Denomination)]
        .into_iter()
        .flatten()
}
