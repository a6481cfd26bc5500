//! The tables of a bond index's workbook.

use index_ledger_finance::tape::Heading;

pub const HOLDINGS: Heading = Heading {
    title: "Bonds held",
    key: "ISIN",
    note: "Prices and interest are per 100, as they were used. A bond that is new to the index has its amount in issue, \
           and the price that it is bought at.",
};

pub const INTEREST: Heading = Heading {
    title: "Accrued interest",
    key: "ISIN",
    note: "Per 100: coupon rate × days / the days of a year, which for ACT/ACT-ICMA are those of the period × the coupons a \
           year. Ex-dividend, the accrued interest is less the next coupon, and the holder has that coupon besides.",
};

pub const VALUES: Heading = Heading {
    title: "Bond values",
    key: "ISIN",
    note: "A value is (price + interest) × nominal in millions, and today's includes the coupon. A price index leaves out \
           interest and coupons.",
};

pub const MISSED: Heading = Heading {
    title: "Coupons that go back",
    key: "coupon",
    note: "They were counted, and then not paid (Global Bond Index Series ground rules, 4.5.7). `explain` says how much \
           of each was held.",
};

pub const MARKETS: Heading = Heading {
    title: "Markets",
    key: "market",
    note: "Each market's values, in its own currency and then in the index's.",
};

pub const ISSUERS: Heading = Heading {
    title: "Issuers",
    key: "issuer",
    note: "The market value of each issuer's bonds in the new selection, and the part of their amounts that is held.",
};

pub const ISSUES: Heading =
    Heading { title: "Issues", key: "ISIN", note: "The new selection at its amounts in issue, before any cap." };

pub const FORWARDS: Heading = Heading {
    title: "Hedges",
    key: "currency",
    note: "The weight is a fraction of the index at the last month end. return = weight × (sold at − forward now) / spot then",
};
