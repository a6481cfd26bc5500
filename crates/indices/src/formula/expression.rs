//! A formula whose names have been looked up and whose types agree.

use super::aggregates::Aggregate;
use super::functions::Function;
use super::operators::Operator;
use super::value::{Type, Value};
use index_ledger_events::worded;

/// Terms, tables and columns are given by their places.
pub enum Expression {
    Constant(Value),
    Known(Known),
    Term(usize),
    Column {
        table: usize,
        column: usize,
    },
    /// Whether the member in hand is among a table's rows in force.
    Listed {
        table: usize,
    },
    Operation(Operator, Box<[Expression; 2]>),
    /// The condition, and the values if it holds and if it does not.
    If(Box<[Expression; 3]>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// Whether the first equals any of the others.
    OneOf(Vec<Expression>),
    Call {
        function: &'static Function,
        arguments: Vec<Expression>,
        calendar: Option<Box<Expression>>,
    },
    Read(Box<Read>),
    Previous {
        of: Box<Expression>,
        days_back: usize,
        otherwise: Option<Box<Expression>>,
    },
    /// Its value today, inside a window.
    Today(Box<Expression>),
    OfList(Aggregate, Vec<Expression>),
    /// Something taken from a value that each item of a range has.
    OfRange(Box<(Taken, Range, Expression)>),
    Count(Box<Range>),
    Lookup {
        table: usize,
        key: Box<Expression>,
        value: Box<Expression>,
    },
}

worded! {
    /// A name that every formula has.
    pub enum Known {
        Date = "date",
        PreviousDate = "previous_date",
        FirstDay = "first_day",
        RealTime = "real_time",
        /// Only in a range of days.
        Day = "day",
        /// Only in a window.
        DaysBack = "days_back",
    }
}

worded! {
    /// A function that reads the ledger.
    pub enum Input {
        Quote = "quote",
        Bid = "bid",
        Offer = "offer",
        Fixing = "fixing",
        Index = "index",
        HasQuote = "has_quote",
        HasFixing = "has_fixing",
        Excluded = "excluded",
        Retained = "retained",
    }
}

impl Known {
    pub fn type_of(self) -> Type {
        match self {
            Self::Date | Self::PreviousDate | Self::Day => Type::Date,
            Self::FirstDay | Self::RealTime => Type::Truth,
            Self::DaysBack => Type::Number,
        }
    }
}

impl Input {
    pub fn type_of(self) -> Type {
        match self {
            Self::Quote | Self::Bid | Self::Offer | Self::Fixing | Self::Index => Type::Number,
            Self::HasQuote | Self::HasFixing | Self::Excluded | Self::Retained => Type::Truth,
        }
    }
}

pub struct Read {
    pub input: Input,
    pub name: Expression,
    /// By default, now.
    pub date: Option<Expression>,
    /// The days on which it has a value. By default, the index's own.
    pub calendar: Option<Expression>,
    /// Where it is written in its formula.
    pub at: usize,
}

pub enum Taken {
    Aggregate(Aggregate),
    First,
    Last,
    Nth(Expression),
    /// The place of the member in hand, from the largest value down.
    Rank {
        table: usize,
    },
    /// That member's share of the values, with none above a cap.
    Capped {
        table: usize,
        cap: Expression,
    },
}

/// Some members, rows or days, and the conditions that they must meet.
pub struct Range {
    pub items: Items,
    pub conditions: Vec<Expression>,
}

pub enum Items {
    /// A table's rows in force on a date: by default, today.
    InForce {
        table: usize,
        on: Option<Expression>,
    },
    /// Every member that a table ever has.
    Ever {
        table: usize,
    },
    BusinessDays {
        from: Expression,
        to: Expression,
        calendar: Option<Expression>,
    },
    CalendarDays {
        from: Expression,
        to: Expression,
    },
    /// So many of the index's days, ending with today.
    Window(usize),
}

impl Items {
    pub fn table(&self) -> Option<usize> {
        match self {
            Self::InForce { table, .. } | Self::Ever { table } => Some(*table),
            _ => None,
        }
    }
}

impl Range {
    fn parts(&self) -> Vec<&Expression> {
        let own: Vec<_> = match &self.items {
            Items::InForce { on, .. } => on.iter().collect(),
            Items::BusinessDays { from, to, calendar } => [from, to].into_iter().chain(calendar).collect(),
            Items::CalendarDays { from, to } => vec![from, to],
            Items::Ever { .. } | Items::Window(_) => Vec::new(),
        };
        own.into_iter().chain(&self.conditions).collect()
    }

    fn calendar(&self) -> Option<&Expression> {
        if let Items::BusinessDays { calendar, .. } = &self.items { calendar.as_ref() } else { None }
    }
}

impl Expression {
    /// The expressions directly inside it.
    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Constant(_) | Self::Known(_) | Self::Term(_) | Self::Column { .. } | Self::Listed { .. } => {
                Vec::new()
            }
            Self::Operation(_, operands) => operands.iter().collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::All(list) | Self::Any(list) | Self::OneOf(list) | Self::OfList(_, list) => list.iter().collect(),
            Self::Call { arguments, calendar, .. } => arguments.iter().chain(calendar.as_deref()).collect(),
            Self::Read(read) => [&read.name].into_iter().chain(&read.date).chain(&read.calendar).collect(),
            Self::Previous { of, otherwise, .. } => [&**of].into_iter().chain(otherwise.as_deref()).collect(),
            Self::Today(inner) => vec![inner],
            Self::OfRange(parts) => {
                let (taken, range, value) = &**parts;
                let argument = if let Taken::Nth(it) | Taken::Capped { cap: it, .. } = taken { Some(it) } else { None };
                range.parts().into_iter().chain([value]).chain(argument).collect()
            }
            Self::Count(range) => range.parts(),
            Self::Lookup { key, value, .. } => vec![key, value],
        }
    }

    /// It, and every expression inside it.
    pub fn all(&self) -> Vec<&Self> {
        let (mut all, mut done) = (vec![self], 0);
        while let Some(next) = all.get(done) {
            all.extend(next.parts());
            done += 1;
        }
        all
    }

    /// What names the calendar that it uses, if that is not the index's own.
    pub fn calendar(&self) -> Option<&Self> {
        match self {
            Self::Call { calendar, .. } => calendar.as_deref(),
            Self::Read(read) => read.calendar.as_ref(),
            Self::OfRange(parts) => parts.1.calendar(),
            Self::Count(range) => range.calendar(),
            _ => None,
        }
    }
}
