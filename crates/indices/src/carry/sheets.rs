//! The tables of a carry index's workbook.

use index_ledger_finance::tape::Heading;

pub const RATES: Heading = Heading {
    title: "Exchange rates",
    key: "pair",
    note: "A pair is as quoted, or is crossed through the dollar; an inverted rate's sides change places (Currency FRB \
           methodology, 4.3.3 to 4.3.5).",
};

pub const FORWARDS: Heading = Heading {
    title: "Forwards",
    key: "pair",
    note: "The open forwards. The round amount is in the pair's right currency, and the profit in the index's.",
};

pub const MARKS: Heading = Heading {
    title: "Marks",
    key: "pair",
    note: "odd-days rate = spot + (forward − spot) × (maturity − spot date) / (one-month date − spot date). profit = \
           ± round amount × (odd-days rate − strike) / (strike × odd-days rate) × to base (Currency FRB methodology, 10.1).",
};

pub const ROLL: Heading = Heading {
    title: "Roll",
    key: "pair",
    note: "Each pair has an equal share of the level, and is long the currency at a forward discount (Currency FRB \
           methodology, 5.1.1 and 5.3.3).",
};
