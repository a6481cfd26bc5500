//! The tables and their columns. Both are output fields, and so stay for good.

use index_ledger_events::worded;
use index_ledger_finance::{Date, Instant, Number};
use std::borrow::Cow;

worded! {
    pub enum Layout {
        Quotes = "quotes",
        Fixings = "fixings",
        Bonds = "bonds",
        Ratings = "ratings",
        Actions = "actions",
        Constituents = "constituents",
        Exceptions = "exceptions",
        Corrections = "corrections",
        Decisions = "decisions",
        Signatures = "signatures",
        Selections = "selections",
        Publications = "publications",
        RealTimeLevels = "real_time_levels",
        Documents = "documents",
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Text,
    Whole,
    Decimal,
    Date,
    Time,
    Truth,
}

/// One value of a row.
#[derive(Clone)]
pub enum Field<'a> {
    Null,
    Text(Cow<'a, str>),
    Whole(i64),
    Decimal(Number),
    Date(Date),
    Time(Instant),
    Truth(bool),
}

/// A column's name and type, and for an event that is stored as JSON, its field there.
pub type Column = (&'static str, Type, &'static str);

const fn named(name: &'static str, type_of: Type) -> Column {
    (name, type_of, name)
}

const fn text(name: &'static str) -> Column {
    named(name, Type::Text)
}

const fn decimal(name: &'static str) -> Column {
    named(name, Type::Decimal)
}

const fn whole(name: &'static str) -> Column {
    named(name, Type::Whole)
}

const fn date(name: &'static str) -> Column {
    named(name, Type::Date)
}

const fn time(name: &'static str) -> Column {
    named(name, Type::Time)
}

/// `at`, `index`, `from` and the like are words of SQL, so no column is called by one.
const DATE: Column = ("date", Type::Date, "at");
const INDEX: Column = ("index_code", Type::Text, "index");

/// What every table ends with.
const PROVENANCE: &[Column] = &[
    whole("seq"),
    whole("original"),
    time("known_at"),
    named("asserted", Type::Truth),
    time("appended_at"),
    text("actor"),
    text("source"),
    text("file"),
    whole("file_row"),
    whole("from_seq"),
    whole("until_seq"),
    time("known_from"),
    time("known_until"),
];

const BOND: &[Column] = &[
    text("isin"),
    DATE,
    text("name"),
    text("issuer"),
    text("sector"),
    text("country"),
    text("currency"),
    decimal("coupon"),
    whole("frequency"),
    text("day_count"),
    date("issue_date"),
    date("accrual_date"),
    date("first_coupon"),
    date("last_coupon"),
    date("maturity"),
    decimal("amount"),
    whole("ex_dividend_days"),
    text("ex_dividend_basis"),
    named("end_of_month", Type::Truth),
    text("yield_convention"),
    text("industry"),
    text("features"),
];

const ACTION: &[Column] = &[
    text("instrument"),
    DATE,
    text("action"),
    text("id"),
    decimal("ratio"),
    ("new_shares", Type::Decimal, "new"),
    ("held_shares", Type::Decimal, "held"),
    decimal("amount"),
    decimal("price"),
    ("into_instrument", Type::Text, "into"),
    decimal("shares"),
    decimal("free_float"),
    text("currency"),
    INDEX,
    text("industry"),
    text("per"),
    text("country"),
    decimal("withholding"),
];

const CONSTITUENT: &[Column] = &[
    INDEX,
    DATE,
    text("series"),
    decimal("shares"),
    decimal("free_float"),
    decimal("weight"),
    text("currency"),
    text("country"),
    decimal("cap"),
    date("reference_date"),
];

const EXCEPTION: &[Column] = &[
    text("action"),
    text("indices"),
    ("from_date", Type::Date, "from"),
    ("to_date", Type::Date, "to"),
    text("series"),
    ("named_seq", Type::Whole, "seq"),
    decimal("price"),
    decimal("bid"),
    decimal("offer"),
    ("local_time", Type::Text, "time"),
    text("rationale"),
];

const PUBLICATION: &[Column] = &[
    INDEX,
    date("date"),
    text("slot"),
    decimal("level"),
    decimal("rounded"),
    text("flags"),
    ("calculated_at", Type::Whole, "position"),
    whole("definition_version"),
    whole("calculation_version"),
    text("state"),
    whole("restatement"),
];

const REAL_TIME_LEVEL: &[Column] = &[
    INDEX,
    time("level_time"),
    decimal("rounded"),
    text("flags"),
    text("withheld"),
    whole("calculated_at"),
    whole("calculation_version"),
];

const QUOTE: &[Column] = &[
    text("series"),
    date("date"),
    time("tick_time"),
    decimal("value"),
    decimal("price"),
    decimal("bid"),
    decimal("offer"),
];
const FIXING: &[Column] = &[text("series"), date("date"), decimal("rate")];
const RATING: &[Column] = &[text("instrument"), DATE, text("agency"), text("rating")];
const CORRECTION: &[Column] = &[
    text("kind"),
    text("subject"),
    date("date"),
    whole("supersedes"),
    text("cause"),
    text("reason"),
    text("was"),
    text("now"),
];
const DOCUMENT: &[Column] = &[text("kind"), text("subject"), date("date"), text("summary"), text("fields")];
const SIGNATURE: &[Column] = &[whole("proposal"), text("member"), text("route")];
const SELECTION: &[Column] = &[text("portfolio"), INDEX, DATE, text("name"), decimal("holding"), text("reason")];

impl Layout {
    /// Those that say what an event is, before those of its provenance.
    pub fn own_columns(self) -> &'static [Column] {
        match self {
            Self::Quotes => QUOTE,
            Self::Fixings => FIXING,
            Self::Bonds => BOND,
            Self::Ratings => RATING,
            Self::Actions => ACTION,
            Self::Constituents => CONSTITUENT,
            Self::Exceptions => EXCEPTION,
            Self::Corrections => CORRECTION,
            Self::Decisions | Self::Documents => DOCUMENT,
            Self::Signatures => SIGNATURE,
            Self::Selections => SELECTION,
            Self::Publications => PUBLICATION,
            Self::RealTimeLevels => REAL_TIME_LEVEL,
        }
    }

    pub fn columns(self) -> impl Iterator<Item = &'static Column> {
        self.own_columns().iter().chain(PROVENANCE)
    }
}
