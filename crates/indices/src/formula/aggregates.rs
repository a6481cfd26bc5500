//! One value from many.

use super::functions::square_root;
use super::operators::quotient;
use super::value::{Stop, Value, fault};
use index_ledger_events::worded;
use index_ledger_finance::Number;
use index_ledger_finance::tape::{self, Figure};

worded! {
    /// A function of a range of values, or of a list of them.
    pub enum Aggregate {
        Sum = "sum",
        Product = "product",
        Average = "average",
        Min = "min",
        Max = "max",
        Median = "median",
        /// The standard deviation of a sample.
        Stdev = "stdev",
        /// That of a whole population.
        Stdevp = "stdevp",
    }
}

impl Aggregate {
    pub fn takes_dates(self) -> bool {
        matches!(self, Self::Min | Self::Max)
    }

    #[inline]
    pub fn of(self, values: Vec<Value>) -> Result<Value, Stop> {
        let name = match self {
            _ if !tape::is_running() => return self.work_out(values),
            Self::Sum => return self.work_out(values),
            Self::Product => "PRODUCT",
            Self::Average => "AVERAGE",
            Self::Min => "MIN",
            Self::Max => "MAX",
            Self::Median => "MEDIAN",
            Self::Stdev => "STDEV",
            Self::Stdevp => "STDEVP",
        };
        let operands: Vec<_> = values.iter().filter_map(Value::operand).collect();
        Ok(tape::paused(|| self.work_out(values))?.map_figure(|result| result.plain().by_function(name, &operands)))
    }

    /// Sums and products are worked from the first value to the last.
    fn work_out(self, mut values: Vec<Value>) -> Result<Value, Stop> {
        let count = values.len();
        match self {
            Self::Sum => Value::defined(total(&values)?),
            Self::Product => Value::defined(
                values.iter().try_fold(Number::ONE, |product, it| Ok::<_, Stop>(product * it.number()?))?,
            ),
            Self::Stdev if count == 1 => fault("takes the `stdev` of one value"),
            _ if count == 0 => fault(format!("takes the `{self}` of nothing")),
            Self::Average => quotient(total(&values)?, count.into()),
            Self::Min => Ok(values.iter().fold(&values[0], |least, it| if it < least { it } else { least }).clone()),
            Self::Max => Ok(values.iter().fold(&values[0], |most, it| if it > most { it } else { most }).clone()),
            Self::Median => {
                values.sort();
                let middle = &values[(count - 1) / 2..=count / 2];
                quotient(total(middle)?, middle.len().into())
            }
            Self::Stdev => deviation(&values, count - 1),
            Self::Stdevp => deviation(&values, count),
        }
    }
}

fn total(values: &[Value]) -> Result<Number, Stop> {
    values.iter().try_fold(Number::ZERO, |sum, value| Ok(sum + value.number()?))
}

fn deviation(values: &[Value], degrees_of_freedom: usize) -> Result<Value, Stop> {
    let mean = total(values)? / Number::from(values.len());
    let mut squares = Number::ZERO;
    for value in values {
        let distance = value.number()? - mean;
        squares += distance * distance;
    }
    square_root(quotient(squares, degrees_of_freedom.into())?.number()?)
}
