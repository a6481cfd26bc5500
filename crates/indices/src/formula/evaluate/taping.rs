//! What a workbook needs beyond the steps that a day took: the branches that it did not take, and names for its values.

use super::{Evaluator, Occasion, Worked};
use crate::formula::expression::Expression;
use crate::formula::operators::Operator;
use crate::formula::sheets;
use crate::formula::value::Value;
use index_ledger_finance::tape::{self, Figure, Operand, Truth};

impl Evaluator<'_> {
    /// Works out what the day itself has no use for. That leaves no mark on the level, and may fail.
    fn suppose(&mut self, work: impl FnOnce(&mut Self) -> Worked) -> Option<Operand> {
        let (day, steps) = (self.day, self.steps);
        // Suppositions have a limit of their own, so that they neither stop the day nor go on for ever.
        self.steps = self.steps_supposed;
        let (value, _) = day.for_any_index(|| work(self));
        self.steps_supposed = std::mem::replace(&mut self.steps, steps);
        value.ok()?.operand()
    }

    /// An `if` whose condition an input can change. `taken` is the value of the branch that the condition chose.
    #[cold]
    pub(super) fn with_other_branch(&mut self, condition: Truth, taken: Value, other: &Expression) -> Value {
        let Some(own) = taken.operand() else {
            condition.decides(|_| format!("a condition chooses {taken}"));
            return taken;
        };
        let other = self.suppose(|it| it.value(other)).unwrap_or(Operand::UNKNOWN);
        let [then, otherwise] = if condition.holds { [own, other] } else { [other, own] };
        let operands = [condition.operand(), then, otherwise];
        match taken {
            Value::Truth(truth) => Value::Truth(truth.by_function("IF", &operands)),
            number => number.map_figure(|number| number.by_function("IF", &operands)),
        }
    }

    /// Whether any of some expressions has a value, as nested `IF`s: those after the first match are not worked out.
    #[cold]
    pub(super) fn is_any_on_tape(&mut self, expressions: &[Expression], wanted: &Value) -> Worked<Truth> {
        let matches = |it: &mut Self, expression| match (it.value(expression)?, wanted) {
            (Value::Truth(truth), Value::Truth(wanted)) if !wanted.is_taped() => {
                Ok(Value::Truth(if wanted.holds { truth } else { !truth }))
            }
            (value, _) => Operator::Equal.apply(&value, wanted),
        };
        let (mut tests, mut holds) = (Vec::new(), false);
        for expression in expressions {
            let test = if holds {
                self.suppose(|it| matches(it, expression)).unwrap_or(Operand::UNKNOWN)
            } else {
                let test = matches(self, expression)?.truth()?;
                holds = test.holds;
                test.operand()
            };
            match (test.node, test.value) {
                (None, tape::Value::Truth(false)) => {}
                (None, _) => {
                    tests.push(test);
                    break;
                }
                (Some(_), _) => tests.push(test),
            }
        }
        let either = |rest: Operand, test: Operand| {
            let holds = [test, rest].iter().any(|it| it.value == tape::Value::Truth(true));
            Truth::from(holds).by_function("IF", &[test, Truth::from(true).operand(), rest]).operand()
        };
        Ok(Truth::from(holds).with_node(tests.into_iter().rev().reduce(either).and_then(|all| all.node)))
    }

    /// Gives a term's value its cell. A number that follows from dates or constants alone is a given.
    #[cold]
    pub(super) fn name_value(&self, term: usize, member: usize, value: Value) -> Value {
        let (name, table) = (self.program.name_of(term).as_str(), self.program.terms[term].table);
        let table = table.map(|table| &self.program.method.tables[table]);
        let is_warming_up = self.occasion == Occasion::WarmUp;
        let _stage = table.map(|table| tape::stage(|| &table.name));
        let _row = match table {
            Some(table) if is_warming_up => {
                Some(tape::row(&sheets::WARM_UP, || format!("{}, {}", self.date, table.members[member])))
            }
            Some(table) => Some(tape::row(&sheets::MEMBERS, || &table.members[member])),
            None => is_warming_up.then(|| tape::row(&sheets::WARM_UP, || self.date)),
        };
        match value {
            Value::Number(number) if number.is_taped() => Value::Number(number.noted(name)),
            Value::Number(number) => Value::Number(number.given(name)),
            Value::Truth(truth) => Value::Truth(truth.noted(name)),
            Value::Date(_) | Value::Text(_) => {
                tape::text(name, || &value);
                value
            }
        }
    }
}
