//! Bond terms and credit ratings.

use crate::event::require;
use crate::{Country, Currency, Invalid, Isin, Label, Series, worded};
use index_ledger_finance::{Date, DayCount, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// The kind of issuer.
    pub enum Sector {
        Government = "government",
        /// A region, city, central bank or other public body.
        SubSovereign = "sub_sovereign",
        Pfandbrief = "pfandbrief",
        Corporate = "corporate",
    }
}

worded! {
    /// The ICB industries, with banks apart from other financials.
    pub enum Industry {
        OilAndGas = "oil_and_gas",
        BasicMaterials = "basic_materials",
        Industrials = "industrials",
        ConsumerGoods = "consumer_goods",
        HealthCare = "health_care",
        ConsumerServices = "consumer_services",
        Telecommunications = "telecommunications",
        Utilities = "utilities",
        Banks = "banks",
        Financials = "financials",
        Technology = "technology",
    }
}

worded! {
    /// What makes a bond other than a straight bullet.
    pub enum BondFeature {
        Strip = "strip",
        PartlyPaid = "partly_paid",
        Floating = "floating",
        IndexLinked = "index_linked",
        Callable = "callable",
        Puttable = "puttable",
        Extendible = "extendible",
        Convertible = "convertible",
        Perpetual = "perpetual",
        Amortising = "amortising",
    }
}

worded! {
    /// How the market quotes the bond's yield.
    pub enum YieldConvention {
        /// Compounded at the coupon frequency.
        Street = "street",
        /// Compounded annually, on payment dates rolled to business days.
        Italian = "italian",
    }
}

/// A bond's terms, from `at` until later terms for the same ISIN.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bond {
    pub isin: Isin,
    pub at: Date,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<Label>,
    /// Whose rating applies when the bond has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub issuer: Option<Series>,
    pub sector: Sector,
    pub country: Country,
    pub currency: Currency,
    pub coupon: Percent,
    /// Coupons a year; 0 for a zero-coupon bond.
    pub frequency: u8,
    pub day_count: DayCount,
    /// The first settlement date.
    pub issue_date: Date,
    /// When interest starts, if not on the issue date.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accrual_date: Option<Date>,
    /// Needed only for a long first coupon.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_coupon: Option<Date>,
    /// Absent only for a perpetual bond.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub maturity: Option<Date>,
    /// Nominal in issue, in units of the currency.
    pub amount: Number,
    /// Business days before a coupon on which the bond goes ex-dividend.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ex_dividend_days: Option<u8>,
    /// Whether coupons fall on month ends. By default they do if the maturity does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_of_month: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub yield_convention: Option<YieldConvention>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub industry: Option<Industry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<BondFeature>,
}

impl Bond {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.check_terms().map_err(|invalid| invalid.about(&self.isin))
    }

    fn check_terms(&self) -> Result<(), Invalid> {
        require([0, 1, 2, 3, 4, 6, 12].contains(&self.frequency), "frequency", "must be 0, 1, 2, 3, 4, 6 or 12")?;
        require(!self.coupon.0.is_negative(), "coupon", "cannot be negative")?;
        require(self.frequency > 0 || self.coupon.0.is_zero(), "frequency", "is 0, yet the bond has a coupon")?;
        require(!self.amount.is_negative(), "amount", "cannot be negative")?;
        let perpetual = self.features.contains(&BondFeature::Perpetual);
        require(self.maturity.is_some() || perpetual, "maturity", "is missing: give it, or the feature `perpetual`")?;
        require(self.maturity.is_none_or(|date| date > self.issue_date), "maturity", "must be after the issue date")
    }
}

worded! {
    pub enum Agency {
        Fitch = "fitch",
        Moodys = "moodys",
        StandardAndPoors = "sp",
    }
}

/// An agency's long-term rating of a bond or an issuer, from `at`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rating {
    /// An ISIN, or the `issuer` named in bond terms.
    pub instrument: Series,
    pub at: Date,
    pub agency: Agency,
    /// On the agency's own scale, or `NR` or `WR` when withdrawn.
    pub rating: Label,
}

const LETTER_SCALE: [&str; 22] = [
    "AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-", "BB+", "BB", "BB-", "B+", "B", "B-", "CCC+",
    "CCC", "CCC-", "CC", "C", "D",
];
const MOODYS_SCALE: [&str; 21] = [
    "Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3", "Ba1", "Ba2", "Ba3", "B1", "B2", "B3",
    "Caa1", "Caa2", "Caa3", "Ca", "C",
];

impl Rating {
    /// Steps below the top rating on a scale common to the agencies. `None` if withdrawn.
    pub fn notch(&self) -> Option<u8> {
        let scale: &[&str] = if self.agency == Agency::Moodys { &MOODYS_SCALE } else { &LETTER_SCALE };
        let rating = match self.rating.as_str() {
            "SD" | "RD" => "D",
            other => other,
        };
        scale.iter().position(|step| *step == rating).map(|notch| notch as u8)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let known = self.notch().is_some() || matches!(self.rating.as_str(), "NR" | "WR" | "WD");
        require(known, "rating", format!("`{}` is not on the long-term scale of {}", self.rating, self.agency))
    }
}
