//! An index's constituents as its clients get them: in one form, whatever the family.

use crate::{Cell, Table};
use index_ledger_events::{Country, Currency, Notch, Seq};
use index_ledger_finance::{Date, Number};

/// Which holdings a list is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Listing {
    /// Those that the day starts with, at the previous close's prices as adjusted for the open.
    AtOpen,
    /// Those that the day's return was measured on, at its close.
    AtClose,
    /// Those that the next day starts with, in a family that rebalances at the close.
    AfterClose,
}

/// One constituent. A family leaves out what it does not have.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Member {
    /// The series or ISIN that it is quoted under.
    pub id: String,
    pub name: Option<String>,
    pub country: Option<Country>,
    pub rating: Option<Notch>,
    pub currency: Option<Currency>,
    /// The shares that count, or the nominal.
    pub quantity: Option<Number>,
    pub price: Option<Number>,
    /// The day of the quote that the price comes from; or the event that gave it.
    pub priced_on: Option<Date>,
    pub priced_by: Option<Seq>,
    /// The interest that counts in this index, per 100.
    pub interest: Option<Number>,
    /// Into the index's currency.
    pub exchange_rate: Option<Number>,
    /// In the index's currency.
    pub market_value: Option<Number>,
    /// Absent where it is to follow from the market values.
    pub weight_percent: Option<Number>,
}

impl Member {
    /// The same list, each weighed by its market value.
    pub fn weighed(mut members: Vec<Self>) -> Vec<Self> {
        let total: Number = members.iter().filter_map(|it| it.market_value).sum();
        for member in &mut members {
            let weight = member.market_value.map(|value| (value * Number::HUNDRED / total).round(10));
            member.weight_percent = member.weight_percent.or(weight.filter(|weight| weight.is_defined()));
        }
        members
    }

    /// For a family that lists no members: the rows of its first table of holdings that has weights, or of its first.
    pub fn from_holdings(holdings: &[Table]) -> Vec<Self> {
        let has_weights = |table: &&Table| table.columns.iter().any(|name| name == "weight_percent");
        let Some(table) = holdings.iter().find(has_weights).or(holdings.first()) else { return Vec::new() };
        let member = |row: &Vec<Cell>| {
            let figure = |wanted: &str| match row.get(table.columns.iter().position(|name| name == wanted)?)? {
                Cell::Number(number) => Some(*number),
                _ => None,
            };
            let id = row.first().map(Cell::to_string).unwrap_or_default();
            let words = row.iter().skip(1).take(1).filter(|cell| matches!(cell, Cell::Text(_)));
            Self {
                name: words.map(|side| format!("{id} {side}")).next(),
                id,
                quantity: figure("notional_millions"),
                price: figure("price").or(figure("fixed_rate")),
                weight_percent: figure("weight_percent"),
                ..Self::default()
            }
        };
        table.rows.iter().map(member).collect()
    }
}
