//! A calculation on a tape: from the previous close as givens, to the level and what is handed on.

use crate::state::chained;
use crate::{Carried, Day, Family, Halt, Outcome, Previous, State, Step};
use index_ledger_events::Seq;
use index_ledger_finance::tape::{self, Figure, NodeId, Tape};
use index_ledger_finance::{Level, Number};
use std::sync::Arc;

/// The arithmetic behind a level.
#[derive(Clone, Debug)]
pub struct Taped {
    pub tape: Tape,
    /// As calculated, though it be suspended or another stand in its place. Absent while the index is paused.
    pub level: Option<Level>,
    /// Absent too if the level follows from no input.
    pub node: Option<NodeId>,
}

/// A state as it is read back from its bytes, which hold nothing of any calculation.
fn afresh(state: &State) -> Result<State, Halt> {
    State::from_bytes(&state.to_bytes()).ok_or_else(|| Halt::Impossible("a state cannot be read back".to_owned()))
}

pub fn step(
    previous: Option<(&State, Seq)>,
    calculate: impl FnOnce(Option<(&State, Seq)>) -> Result<Step, Halt>,
) -> Result<Step, Halt> {
    let state = previous.map(|(state, _)| afresh(state)).transpose()?;
    let (step, tape) = tape::record(|| calculate(state.as_ref().zip(previous.map(|(_, position)| position))));
    let step = step?;
    if tape.graph.is_full() {
        return Err(Halt::Impossible("it takes over four million steps, which is too many for a workbook".to_owned()));
    }
    let (level, node) = (step.state.level.map(Level::plain), step.state.level.and_then(Level::node));
    Ok(Step { state: afresh(&step.state)?, tape: Some(Arc::new(Taped { tape, level, node })), ..step })
}

pub fn calculate<F: Family>(
    family: &F,
    day: &Day,
    mut previous: Option<Previous<F::State>>,
) -> Result<Outcome<F::State>, Halt> {
    if let Some(previous) = &mut previous {
        let _stage = tape::stage(|| tape::OPENING);
        if let Some(level) = &mut previous.level {
            let mut figure = level.value();
            chained("level", &mut figure, Number::carried);
            *level = level.with_node(figure.node());
        }
        previous.state.figures(Number::carried);
    }
    let mut outcome = family.calculate(day, previous)?;
    let _stage = tape::stage(|| tape::CLOSING);
    outcome.level.iter_mut().for_each(|level| chained("level", level, Number::noted));
    outcome.state.figures(Number::noted);
    Ok(outcome)
}
