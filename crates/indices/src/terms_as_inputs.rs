//! The figures of reference data, as the inputs of a workbook.

use index_ledger_events::{Bond, CorporateAction, Rating, Rebalance, Seq};
use index_ledger_finance::tape::Figure;

/// An event whose figures a tape can follow.
pub trait AsInputs: Clone {
    /// Marks each figure as a field of the event.
    fn mark(&mut self, _seq: Seq) {}
}

impl AsInputs for Rating {}

impl AsInputs for Bond {
    fn mark(&mut self, seq: Seq) {
        self.coupon = self.coupon.input(seq.0, "coupon");
        self.amount = self.amount.input(seq.0, "amount");
    }
}

impl AsInputs for CorporateAction {
    fn mark(&mut self, seq: Seq) {
        let terms = [
            ("ratio", &mut self.ratio),
            ("new", &mut self.new),
            ("held", &mut self.held),
            ("amount", &mut self.amount),
            ("price", &mut self.price),
            ("shares", &mut self.shares),
            ("free_float", &mut self.free_float),
        ];
        for (field, term) in terms {
            *term = term.map(|figure| figure.input(seq.0, field));
        }
        self.withholding = self.withholding.map(|rate| rate.input(seq.0, "withholding"));
    }
}

impl AsInputs for Rebalance {
    fn mark(&mut self, seq: Seq) {
        self.cap = self.cap.map(|cap| cap.input(seq.0, "cap"));
        for member in &mut self.constituents {
            let field = |name: &str| format!("{name} of {}", member.series);
            if !member.shares.is_zero() {
                member.shares = member.shares.input(seq.0, &field("shares"));
                member.free_float = member.free_float.input(seq.0, &field("free_float"));
            }
            member.weight = member.weight.map(|weight| weight.input(seq.0, &field("weight")));
        }
    }
}
