//! The one type that the log holds.

use crate::{
    Bond, CarryForward, Cessation, Committee, Complaint, CorporateAction, Correction, Definition, Exception, Fixing,
    Holidays, Policy, Publication, Quote, Rating, Rebalance, Restatement, Round, Selection, Signature, TimeZone,
    Writers, worded,
};
use index_ledger_finance::{At, Number};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use std::{fmt, sync::Arc};

/// A field that cannot be right.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Invalid {
    /// Empty when the fault is in no one field.
    pub field: String,
    pub cause: String,
    /// Where in the field's text the fault is: how many characters come before it.
    pub offset: Option<usize>,
}

impl Invalid {
    pub fn new(field: &str, cause: impl Into<String>) -> Self {
        Self { field: field.to_owned(), cause: cause.into(), offset: None }
    }

    /// Names the instrument that the field belongs to.
    pub fn about(self, subject: &impl fmt::Display) -> Self {
        Self { cause: format!("{} ({subject})", self.cause), ..self }
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.field.as_str() {
            "" => out.write_str(&self.cause),
            field => match self.offset {
                Some(offset) => write!(out, "field `{field}`, character {}: {}", offset + 1, self.cause),
                None => write!(out, "field `{field}`: {}", self.cause),
            },
        }
    }
}

pub(crate) fn require(holds: bool, field: &str, cause: impl Into<String>) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid::new(field, cause)) }
}

pub(crate) fn positive(field: &str, value: Number) -> Result<(), Invalid> {
    require(value.is_positive(), field, "must be above zero")
}

/// A `type` that is no [`Kind`] of its own. That list is released as exhaustive, so it cannot grow.
pub(crate) const WRITERS: &str = "writers";
/// The other.
pub(crate) const ROUND: &str = "round";

macro_rules! events {
    ($($variant:ident($held:ty, $body:ty) = $word:literal,)+) => {
        /// Anything that can change a level, or that says what was done about one.
        #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(tag = "type")]
        #[non_exhaustive]
        pub enum Event {
            $(#[serde(rename = $word)] $variant($held),)+
            /// Who may sign commits. Its [`Kind`] is `committee`, which stands for any change to who may act.
            #[serde(rename = "writers")]
            Writers(Arc<Writers>),
            /// Real-time levels as they were sent. Its [`Kind`] is `publication`.
            #[serde(rename = "round")]
            Round(Arc<Round>),
        }

        worded! {
            /// The `type` of an event.
            pub enum Kind { $($variant = $word,)+ }
        }

        $(impl From<$body> for Event {
            #[inline]
            fn from(body: $body) -> Self {
                Self::$variant(body.into())
            }
        })+

        impl Event {
            pub fn kind(&self) -> Kind {
                match self {
                    $(Self::$variant(_) => Kind::$variant,)+
                    Self::Writers(_) => Kind::Committee,
                    Self::Round(_) => Kind::Publication,
                }
            }

            /// Its `type`, as it is stored and shown.
            #[doc(hidden)]
            pub fn word(&self) -> &'static str {
                match self {
                    Self::Writers(_) => WRITERS,
                    Self::Round(_) => ROUND,
                    _ => self.kind().as_str(),
                }
            }

            /// Reads the fields of an event whose kind is known. Unlike serde's own tagged enums, this
            /// keeps the path to a faulty field.
            pub(crate) fn of_kind<'de, D: Deserializer<'de>>(kind: Kind, fields: D) -> Result<Self, D::Error> {
                match kind {
                    $(Kind::$variant => <$body>::deserialize(fields).map(Self::from),)+
                }
            }

            /// The fields without the `type`, as compact JSON.
            pub(crate) fn fields_json(&self) -> serde_json::Result<String> {
                match self {
                    $(Self::$variant(body) => serde_json::to_string(body),)+
                    Self::Writers(body) => serde_json::to_string(body),
                    Self::Round(body) => serde_json::to_string(body),
                }
            }
        }
    };
}

events! {
    Quote(Quote, Quote) = "quote",
    Fixing(Fixing, Fixing) = "fixing",
    Calendar(Arc<Holidays>, Holidays) = "calendar",
    TimeZone(Arc<TimeZone>, TimeZone) = "time_zone",
    Definition(Arc<Definition>, Definition) = "definition",
    Bond(Arc<Bond>, Bond) = "bond",
    Rating(Arc<Rating>, Rating) = "rating",
    CorporateAction(Arc<CorporateAction>, CorporateAction) = "corporate_action",
    Rebalance(Arc<Rebalance>, Rebalance) = "rebalance",
    Exception(Arc<Exception>, Exception) = "exception",
    Cessation(Arc<Cessation>, Cessation) = "cessation",
    Policy(Arc<Policy>, Policy) = "policy",
    Committee(Arc<Committee>, Committee) = "committee",
    Signature(Arc<Signature>, Signature) = "signature",
    Correction(Arc<Correction>, Correction) = "correction",
    Restatement(Arc<Restatement>, Restatement) = "restatement",
    CarryForward(Arc<CarryForward>, CarryForward) = "carry_forward",
    Complaint(Arc<Complaint>, Complaint) = "complaint",
    Selection(Arc<Selection>, Selection) = "selection",
    Publication(Arc<Publication>, Publication) = "publication",
}

impl Kind {
    /// Whether people supply it directly. The other kinds are written by the command that checks them.
    pub fn is_appendable(self) -> bool {
        self <= Self::Committee
    }

    /// Whether it can be superseded.
    pub fn is_correctable(self) -> bool {
        self <= Self::Cessation
    }

    /// Whether a calculation wrote it.
    pub fn is_output(self) -> bool {
        matches!(self, Self::Selection | Self::Publication)
    }
}

impl Event {
    /// Checks all that can be checked without the log.
    #[inline]
    pub fn validate(&self) -> Result<(), Invalid> {
        match self {
            Self::Quote(quote) => quote.prices().map(drop),
            Self::Calendar(holidays) => holidays.validate(),
            Self::TimeZone(zone) => zone.validate(),
            Self::Definition(definition) => definition.validate(),
            Self::Bond(bond) => bond.validate(),
            Self::Rating(rating) => rating.validate(),
            Self::CorporateAction(action) => action.validate(),
            Self::Rebalance(rebalance) => rebalance.validate(),
            Self::Exception(exception) => exception.validate(),
            Self::Cessation(end) => {
                require(!end.indices.is_empty(), "indices", "is empty: name the indices that end")?;
                require(end.announced <= end.at, "announced", "is after the last day")
            }
            Self::Policy(policy) => policy.validate(),
            Self::Committee(committee) => committee.validate(),
            Self::Writers(writers) => writers.validate(),
            Self::Correction(correction) => correction.now.as_ref().map_or(Ok(()), Self::validate),
            _ => Ok(()),
        }
    }

    /// When it applies in the market.
    pub fn at(&self) -> Option<At> {
        let date = match self {
            Self::Quote(quote) => return Some(quote.at),
            Self::Round(round) => return Some(round.at.into()),
            Self::Correction(correction) => return correction.latest().at(),
            Self::Fixing(fixing) => fixing.at,
            Self::Calendar(holidays) => holidays.from,
            Self::Definition(definition) => definition.effective.unwrap_or(definition.base_date),
            Self::Bond(bond) => bond.at,
            Self::Rating(rating) => rating.at,
            Self::CorporateAction(action) => action.at,
            Self::Rebalance(rebalance) => rebalance.at,
            Self::Exception(exception) => exception.from,
            Self::Cessation(cessation) => cessation.at,
            Self::Restatement(restatement) => restatement.from,
            Self::Selection(selection) => selection.at,
            Self::Publication(publication) => publication.date,
            _ => return None,
        };
        Some(date.into())
    }

    /// The series, instrument, index or other name that it is about.
    pub fn subject(&self) -> Option<&str> {
        Some(match self {
            Self::Quote(quote) => quote.series.as_str(),
            Self::Fixing(fixing) => fixing.series.as_str(),
            Self::Calendar(holidays) => holidays.name.as_str(),
            Self::TimeZone(zone) => zone.name.as_str(),
            Self::Definition(definition) => definition.name.as_str(),
            Self::Bond(bond) => bond.isin.as_str(),
            Self::Rating(rating) => rating.instrument.as_str(),
            Self::CorporateAction(action) => action.instrument.as_str(),
            Self::Rebalance(rebalance) => rebalance.index.as_str(),
            Self::Exception(exception) => exception.series.as_ref()?.as_str(),
            Self::Policy(policy) => policy.name.as_str(),
            Self::Signature(signature) => signature.member.as_str(),
            Self::Correction(correction) => correction.was.subject()?,
            Self::Complaint(complaint) => complaint.id.as_str(),
            Self::Selection(selection) => selection.portfolio.as_str(),
            Self::Publication(publication) => publication.index.as_str(),
            Self::Round(round) => round.definition.as_str(),
            _ => return None,
        })
    }

    /// Whether it is about prices or instruments, or corrects an event that is. A ledger may have millions of these,
    /// so they are looked up by name and date, and never held together.
    #[doc(hidden)]
    pub fn is_market_data(&self) -> bool {
        match self {
            Self::Quote(_) | Self::Fixing(_) => true,
            Self::Bond(_) | Self::Rating(_) | Self::CorporateAction(_) | Self::Rebalance(_) => true,
            Self::Correction(correction) => correction.was.is_market_data(),
            _ => false,
        }
    }

    /// Reads the stored text of an event's fields.
    #[doc(hidden)]
    pub fn from_fields_json(kind: Kind, fields: &str) -> serde_json::Result<Self> {
        let mut json = serde_json::Deserializer::from_str(fields);
        let event = Self::of_kind(kind, &mut json)?;
        json.end()?;
        Ok(event)
    }

    /// Whether a committee, once there is one, must sign it before it has any effect.
    pub fn is_decision(&self) -> bool {
        match self {
            Self::Definition(definition) => definition.version > 1,
            Self::Correction(it) => {
                it.was.kind() == Kind::Definition || it.now.iter().chain([&it.was]).any(Self::is_decision)
            }
            // Only an addition or a deletion names an index, and then it is the administrator's choice, not the market's.
            Self::CorporateAction(action) => action.index.is_some(),
            Self::Rebalance(_) | Self::Exception(_) | Self::Cessation(_) | Self::Policy(_) | Self::Committee(_) => true,
            Self::Restatement(_) | Self::CarryForward(_) | Self::Writers(_) => true,
            _ => false,
        }
    }

    /// What two events must share to be versions of one fact, for the kinds where a second value is a
    /// conflict. Quotes and fixings are matched elsewhere; any other event is identified by all its content.
    pub fn identity(&self) -> Option<String> {
        Some(match self {
            Self::Definition(it) => format!("version {} of the definition {}", it.version, it.name),
            Self::Bond(it) => format!("the terms of {} on {}", it.isin, it.at),
            Self::Rating(it) => format!("the {} rating of {} on {}", it.agency, it.instrument, it.at),
            Self::CorporateAction(it) => {
                let id = it.id.as_ref().map(|id| format!(" with id {id}")).unwrap_or_default();
                format!("the {} of {} on {}{id}", it.action, it.instrument, it.at)
            }
            Self::Rebalance(it) => format!("the rebalance of {} on {}", it.index, it.at),
            Self::Policy(it) => format!("version {} of the policy {}", it.version, it.name),
            Self::Committee(it) => format!("version {} of the committee", it.version),
            Self::Writers(it) => format!("version {} of the writers", it.version),
            _ => return None,
        })
    }
}
