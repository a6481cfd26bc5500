//! The fields of each kind of table, and the headers that they usually go by.

use crate::cells::class::Class;
use crate::cells::text::{fold, letters};
use crate::options::{Options, TableKind};
use index_ledger_events::{Invalid, nearest};
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

/// How a field's cells are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Name,
    Isin,
    /// A date that has come, or soon will.
    Date,
    /// A date that may be decades ahead.
    FutureDate,
    Time,
    /// A figure in whatever unit the market quotes.
    Price,
    Percent,
    Fraction,
    /// Cash or shares, which files give in thousands or millions.
    Quantity,
    /// A number, or `7:1`.
    Ratio,
    Count,
    /// One of a fixed set of words.
    Word,
    Words,
    Flag,
}

impl Form {
    pub fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::FutureDate)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Price | Self::Percent | Self::Fraction | Self::Quantity | Self::Ratio)
    }

    /// Whether a column of that class can be the field, given a usual header.
    pub fn admits(self, class: Class) -> bool {
        match class {
            Class::Date => self.is_date(),
            Class::Isin => matches!(self, Self::Name | Self::Isin),
            Class::Number => !matches!(self, Self::Isin | Self::Word | Self::Words),
            Class::Text | Class::Empty => true,
        }
    }
}

/// A field of an event.
#[derive(Debug, PartialEq, Eq)]
pub struct Field {
    pub name: &'static str,
    pub form: Form,
    pub required: bool,
    /// Its usual headers as [`header_key`] gives them, in tiers parted by `|`. An earlier tier wins.
    pub headers: &'static str,
}

const fn needs(name: &'static str, form: Form, headers: &'static str) -> Field {
    Field { name, form, required: true, headers }
}

const fn may(name: &'static str, form: Form, headers: &'static str) -> Field {
    Field { name, form, required: false, headers }
}

const DATE: &str = "at date datum fecha data|dates datetime timestamp timestamputc datetimeutc tradedate pricedate fixingdate \
                    observationdate closeofbusinessdate businessdate asofdate asof cobdate datadate today day 日付 基準日\
                    |timeperiod";
const INSTRUMENT: &str = "series instrument|isin isincode|symbol ticker ric pair currencypair seriesid seriescode \
                          instrumentid securityid ratetype|code security issuer";
const ISIN: &str = "isin isincode isinnumber|instrument";
const AMOUNT: &str = "amount amountinissue totalamountinissue amountoutstanding amtoutstanding amtout outstanding \
                      outstandingamount nominal nominalamount nominalinissue";
const COUPON: &str = "coupon couponrate cpn interestrate couponpct";
const SHARES: &str = "shares sharesinissue sharesoutstanding numberofshares";
const FREE_FLOAT: &str = "freefloat float freefloatfactor investabilityweight investabilityweighting iwf";
const CURRENCY: &str = "currency ccy crncy";

pub const AT: Field = needs("at", Form::Date, DATE);
pub const TIME: Field = may("time", Form::Time, "time timeutc tradetime quotetime");
pub const SERIES: Field = needs("series", Form::Name, INSTRUMENT);
pub const PRICE: Field = may(
    "price",
    Form::Price,
    "price cleanprice close closeprice closingprice closelast last lastprice pxlast mid midprice value level indexlevel \
     indexvalue obsvalue|rate spot fixing",
);
pub const BID: Field = may("bid", Form::Price, "bid bidprice pxbid bidpx");
pub const OFFER: Field = may("offer", Form::Price, "offer ask offerprice askprice pxask askpx asked askedprice");
pub const RATE: Field =
    may("rate", Form::Percent, "rate fixing fixingrate ratepct value obsvalue|close price last pxlast");
pub const SOURCE: Field = may("source", Form::Name, "source");
/// Never taken unasked: it asserts when the administrator had the value.
pub const KNOWN_AT: Field = may("known_at", Form::Date, "");

const QUOTE: &[Field] = &[AT, TIME, SERIES, PRICE, BID, OFFER, SOURCE, KNOWN_AT];
const FIXING: &[Field] = &[AT, SERIES, RATE, SOURCE, KNOWN_AT];
const BOND: &[Field] = &[
    needs("isin", Form::Isin, ISIN),
    AT,
    may("name", Form::Name, "name giltname instrumentname bondname securityname conventionalgilts|description"),
    may("issuer", Form::Name, "issuer issuername"),
    needs("sector", Form::Word, "sector"),
    needs("country", Form::Word, "country countrycode|location domicile"),
    needs("currency", Form::Word, CURRENCY),
    needs("coupon", Form::Percent, COUPON),
    needs("frequency", Form::Count, "frequency couponfrequency cpnfreq paymentfrequency frequencyinterestpayment"),
    needs("day_count", Form::Word, "daycount daycountconvention daycountbasis"),
    needs("issue_date", Form::Date, "issuedate firstissuedate firstsettlementdate issued"),
    may("accrual_date", Form::Date, "accrualdate dateddate interestaccrualdate"),
    may("first_coupon", Form::FutureDate, "firstcoupon firstcoupondate firstinterestpaymentdate"),
    may("last_coupon", Form::FutureDate, "lastregularcoupon penultimatecoupon penultimatecoupondate"),
    may("next_ex_dividend", Form::FutureDate, "currentexdivdate currentnextexdividenddate"),
    may("maturity", Form::FutureDate, "maturity maturitydate redemptiondate"),
    needs("amount", Form::Quantity, AMOUNT),
    may("ex_dividend_days", Form::Count, "exdividenddays"),
    may("ex_dividend_basis", Form::Word, "exdividendbasis"),
    may("end_of_month", Form::Flag, "endofmonth"),
    may("yield_convention", Form::Word, "yieldconvention"),
    may("industry", Form::Word, "industry"),
    may("features", Form::Words, "features"),
];
const AMOUNTS: &[Field] = &[needs("instrument", Form::Name, INSTRUMENT), AT, needs("amount", Form::Quantity, AMOUNT)];
const RATING: &[Field] = &[
    needs("instrument", Form::Name, INSTRUMENT),
    needs("at", Form::Date, "at date ratingdate effectivedate actiondate asofdate asof"),
    needs("agency", Form::Word, "agency ratingagency"),
    needs("rating", Form::Word, "rating longtermrating creditrating"),
];
/// In a table with a column for each agency.
pub const AGENCIES: [(&str, Field); 3] = [
    ("fitch", may("rating", Form::Word, "fitch fitchrating")),
    ("moodys", may("rating", Form::Word, "moodys moody moodysrating")),
    ("sp", may("rating", Form::Word, "sp sprating standardpoors standardandpoors")),
];
const ACTION: &[Field] = &[
    needs("instrument", Form::Name, INSTRUMENT),
    needs("at", Form::Date, "at exdate exdividenddate|date effectivedate"),
    needs("action", Form::Word, "action actiontype corporateaction|event eventtype|type"),
    may("id", Form::Name, "id actionid eventid"),
    may("ratio", Form::Ratio, "ratio"),
    may("new", Form::Quantity, "new newshares"),
    may("held", Form::Quantity, "held oldshares"),
    may("amount", Form::Quantity, "amount cashamount"),
    may("price", Form::Price, "price subscriptionprice"),
    may("into", Form::Name, "into"),
    may("per", Form::Word, "per"),
    may("shares", Form::Quantity, SHARES),
    may("free_float", Form::Fraction, FREE_FLOAT),
    may("currency", Form::Word, ""),
    may("index", Form::Name, "index"),
    may("industry", Form::Word, "industry"),
    may("country", Form::Name, ""),
    may("withholding", Form::Percent, ""),
];
/// In a price history with a column for each kind of action.
pub const HISTORY: [(&str, Field); 2] = [
    ("split", may("ratio", Form::Ratio, "split splits splitratio stocksplits splitcoefficient splitfactor")),
    ("dividend", may("amount", Form::Quantity, "dividend dividends exdividend dividendamount divcash")),
];
const CONSTITUENT: &[Field] = &[
    needs("index", Form::Name, "index indexcode"),
    needs("at", Form::Date, "at date effectivedate reviewdate rebalancedate asofdate asof"),
    needs("series", Form::Name, INSTRUMENT),
    may("shares", Form::Quantity, SHARES),
    may("free_float", Form::Fraction, FREE_FLOAT),
    may("currency", Form::Word, CURRENCY),
    may("cap", Form::Percent, ""),
    may("weight", Form::Percent, "weight targetweight weighting weightpct"),
    may("country", Form::Name, ""),
    may("reference_date", Form::Date, ""),
];
const HOLIDAY: &[Field] = &[
    needs("calendar", Form::Name, "calendar division centre center"),
    needs("at", Form::FutureDate, "at date holidaydate datum"),
    may("from", Form::FutureDate, ""),
    may("to", Form::FutureDate, ""),
    may("weekend", Form::Words, ""),
    may("open", Form::Flag, ""),
    may("close", Form::Time, ""),
];

/// Headers of figures that are never a series' value unless the user says so.
const NOT_VALUES: &str = "open high low volume vol change changepct adjclose adjopen adjhigh adjlow adjvolume \
                              dirtyprice yield modduration accrued accruedinterest coupon size bidsize asksize id seq row";

/// Parts of the headers of maturities, in the languages of the larger bond markets.
const MATURITIES: &str = "matur redemption redeem expir scadenza fällig faellig fallig échéance echeance vencim \
                          verval förfall forfall wykup 償還 到期";
/// Parts of the headers of a bond's other dates.
const BOND_DATES: &str = "coupon cpn issue accru emission emisi emiss cedola kupon exdiv call";
/// Parts of the headers of dates that go with a row's own date.
const SECOND_DATES: &str =
    "settle valuedate valuta publi effective start enddate updat revis releas prev next record pay";

/// Whether a header's key has any of some words in it.
pub fn mentions(key: &str, words: &str) -> bool {
    words.split_whitespace().any(|word| key.contains(word))
}

/// Whether a header names a figure that is a series' value only if the user says so.
pub fn is_not_a_value(key: &str) -> bool {
    NOT_VALUES.split(' ').any(|header| header == key)
}

pub fn is_maturity(key: &str) -> bool {
    mentions(key, MATURITIES) || matches!(key.trim_end_matches("date"), "mat" | "matdt" | "mty" | "due")
}

/// Whether a header names a date in a bond's terms.
pub fn is_bond_date(key: &str) -> bool {
    is_maturity(key) || mentions(key, BOND_DATES)
}

/// Whether a header names a date that is not the one on which a price was seen.
pub fn is_second_date(key: &str) -> bool {
    is_bond_date(key) || mentions(key, SECOND_DATES)
}

impl Field {
    pub fn goes_by(&self, key: &str) -> bool {
        !key.is_empty() && self.headers.split([' ', '|']).any(|header| header == key)
    }
}

impl TableKind {
    pub(crate) fn is_observation(self) -> bool {
        matches!(self, Self::Quote | Self::Fixing)
    }

    pub(crate) fn fields(self) -> &'static [Field] {
        match self {
            Self::Quote => QUOTE,
            Self::Fixing => FIXING,
            Self::Bond => BOND,
            Self::Amount => AMOUNTS,
            Self::Rating => RATING,
            Self::CorporateAction => ACTION,
            Self::Constituent => CONSTITUENT,
            Self::Holiday => HOLIDAY,
        }
    }

    /// The field that `series` gives.
    pub(crate) fn subject(self) -> &'static str {
        match self {
            Self::Quote | Self::Fixing => "series",
            Self::Bond => "isin",
            Self::Amount | Self::Rating | Self::CorporateAction => "instrument",
            Self::Constituent => "index",
            Self::Holiday => "calendar",
        }
    }

    /// The fields that `unit` applies to. `column` gives the first.
    pub(crate) fn values(self) -> &'static [&'static str] {
        match self {
            Self::Quote => &["price", "bid", "offer"],
            Self::Fixing => &["rate"],
            Self::Bond => &["coupon"],
            Self::Amount => &["amount"],
            Self::Rating => &["rating"],
            Self::CorporateAction => &["amount", "price"],
            Self::Constituent => &["shares"],
            Self::Holiday => &["at"],
        }
    }
}

/// A header's letters and digits, without what it has in brackets.
pub fn header_key(header: &str) -> String {
    let mut depth = 0_u32;
    let outside = header.chars().map(fold).filter(|c| {
        depth = (depth + u32::from(matches!(c, '(' | '['))).saturating_sub(u32::from(matches!(c, ')' | ']')));
        depth == 0
    });
    letters(&outside.collect::<String>())
}

pub fn is_usual_header(text: &str) -> bool {
    static USUAL: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
        let fields =
            TableKind::ALL.iter().flat_map(|kind| kind.fields()).chain(AGENCIES.iter().chain(&HISTORY).map(|it| &it.1));
        let lists = fields.map(|field| field.headers).chain([NOT_VALUES]);
        lists.flat_map(|headers| headers.split([' ', '|'])).filter(|header| !header.is_empty()).collect()
    });
    text.len() < 200 && USUAL.contains(header_key(text).as_str())
}

/// Refuses a field that this kind of table does not have, naming the nearest that it does.
pub fn check_field_names(kind: TableKind, options: &Options) -> Result<(), Invalid> {
    let tables: [(&str, Vec<&String>); 4] = [
        ("columns", options.columns.keys().collect()),
        ("set", options.set.keys().collect()),
        ("units", options.units.keys().collect()),
        ("translate", options.translate.keys().collect()),
    ];
    let valid = || kind.fields().iter().map(|field| field.name);
    for (table, keys) in tables {
        if let Some(key) = keys.into_iter().find(|key| valid().all(|name| name != *key)) {
            let (meant, all) = (nearest(key, valid()).unwrap_or_default(), valid().collect::<Vec<_>>().join(", "));
            let cause = format!("is not a field of a {kind}; the nearest valid key is `{meant}` (one of: {all})");
            return Err(Invalid::new(&format!("{table}.{key}"), cause));
        }
    }
    Ok(())
}
