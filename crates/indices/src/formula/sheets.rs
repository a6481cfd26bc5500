//! The tables of a formula index's workbook.

use index_ledger_finance::tape::Heading;

pub const EARLIER: Heading =
    Heading { title: "Earlier values", key: "term", note: "The terms of the index's earlier days, as they were used." };

pub const MEMBERS: Heading = Heading {
    title: "Members",
    key: "member",
    note: "The terms that each member of a table has. The sheet Calculation gives their formulae.",
};

pub const WARM_UP: Heading = Heading {
    title: "Warm-up",
    key: "day",
    note: "The terms of the days before the first, or before a change of method.",
};

pub const RANGES: Heading = Heading {
    title: "Ranges",
    key: "term and item",
    note: "The values that a term takes a sum, an average or a rank of.",
};
