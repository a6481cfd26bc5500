//! Corporate actions on shares and bonds.

use crate::event::{positive, require};
use crate::{Country, Currency, Industry, Invalid, Label, Scope, Series, worded};
use index_ledger_finance::{Date, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

worded! {
    /// What happened. Several actions on one day apply in the order listed here.
    pub enum ActionKind {
        /// The instrument is quoted as `into` from now on.
        IdentifierChange = "identifier_change",
        /// Joins `index` with `shares`, and optionally `free_float` and `currency`.
        Addition = "addition",
        /// Each share becomes `ratio` shares, or `held` shares become `new`.
        Split = "split",
        /// As a split, to fewer shares.
        Consolidation = "consolidation",
        /// Each share becomes `ratio` shares, or `new` free shares are given for every `held`.
        Scrip = "scrip",
        /// An ordinary dividend of `amount` a share.
        Dividend = "dividend",
        SpecialDividend = "special_dividend",
        CapitalRepayment = "capital_repayment",
        /// `ratio` shares of `into` for each held, each worth `price`, which may be zero.
        SpinOff = "spin_off",
        /// `new` shares for every `held`, at `price`.
        Rights = "rights",
        /// Exchanged for `ratio` shares of `into`, and optionally a cash `amount`.
        ShareTakeover = "share_takeover",
        /// Bought for cash, at `price` if given.
        CashTakeover = "cash_takeover",
        /// The number in issue becomes `shares`.
        SharesChange = "shares_change",
        /// The fraction that can be bought becomes `free_float`.
        FloatChange = "float_change",
        /// Trading stops, and the share is held at its last price.
        Suspension = "suspension",
        Resumption = "resumption",
        /// Leaves `index`, or every index, at `price` if given.
        Deletion = "deletion",
        /// A bond's `amount` in issue after a tap or a buyback.
        AmountChange = "amount_change",
        IndustryChange = "industry_change",
        /// A bond's issuer missed a payment. `price` is the last one considered fair.
        Default = "default",
        /// A bond is redeemed early, at `price` or else par.
        Redemption = "redemption",
    }
}

worded! {
    /// Which share a distribution's terms are for, when a split, consolidation or scrip issue falls on the same day.
    pub enum Per {
        OldShare = "old_share",
        NewShare = "new_share",
    }
}

impl ActionKind {
    /// Whether it turns each share into some number of shares.
    pub fn changes_share_count(self) -> bool {
        matches!(self, Self::Split | Self::Consolidation | Self::Scrip)
    }

    /// Whether an equity index follows it. The other kinds are for bonds.
    pub fn applies_to_shares(self) -> bool {
        self <= Self::Deletion
    }

    /// Whether a price from before its ex-date must be adjusted to compare with one after. An ordinary
    /// dividend is not adjusted for: the fall is part of the price return.
    pub fn adjusts_price(self) -> bool {
        (Self::Split..=Self::Rights).contains(&self) && self != Self::Dividend
    }
}

/// A change to an instrument, from its ex-date. Prices and amounts are in the unit it is quoted in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CorporateAction {
    pub action: ActionKind,
    pub instrument: Series,
    /// The ex-date.
    pub at: Date,
    /// Tells apart two actions of one kind on one day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Label>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ratio: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amount: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub into: Option<Series>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shares: Option<Number>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub free_float: Option<Number>,
    /// What a distribution's `amount` is in, or what a share that joins the index is quoted in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Currency>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Scope>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub industry: Option<Industry>,
    /// For a distribution. By default, `new_share`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub per: Option<Per>,
    /// Whose tax is withheld from the dividends of a share that joins the index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub country: Option<Country>,
    /// The tax on this dividend in percent, if not its country's usual rate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub withholding: Option<Percent>,
}

impl CorporateAction {
    /// An action with none of its terms yet.
    pub fn new(action: ActionKind, instrument: Series, at: Date) -> Self {
        Self {
            action,
            instrument,
            at,
            id: None,
            ratio: None,
            new: None,
            held: None,
            amount: None,
            price: None,
            into: None,
            shares: None,
            free_float: None,
            currency: None,
            index: None,
            industry: None,
            per: None,
            country: None,
            withholding: None,
        }
    }

    /// The names of the terms that this kind of action needs, and of those it may have.
    fn expected_terms(&self) -> (&'static [&'static str], &'static [&'static str]) {
        use ActionKind as A;
        match self.action {
            A::Split | A::Consolidation | A::Scrip if self.ratio.is_none() && self.new.is_some() => {
                (&["new", "held"], &[])
            }
            A::Split | A::Consolidation | A::Scrip => (&["ratio"], &[]),
            A::IdentifierChange => (&["into"], &[]),
            A::Addition => (&["index", "shares"], &["free_float", "currency", "country"]),
            A::Dividend | A::SpecialDividend => (&["amount"], &["currency", "per", "withholding"]),
            A::CapitalRepayment => (&["amount"], &["currency", "per"]),
            A::AmountChange => (&["amount"], &[]),
            A::SpinOff => (&["into", "ratio", "price"], &["currency", "per", "country"]),
            A::Rights => (&["new", "held", "price"], &[]),
            A::SharesChange => (&["shares"], &[]),
            A::FloatChange => (&["free_float"], &[]),
            A::ShareTakeover => (&["into", "ratio"], &["amount", "currency", "country"]),
            A::Suspension | A::Resumption => (&[], &[]),
            A::Deletion => (&[], &["price", "index"]),
            A::IndustryChange => (&["industry"], &[]),
            A::CashTakeover | A::Default | A::Redemption => (&[], &["price"]),
        }
    }

    /// The terms given, as name and text.
    pub fn terms(&self) -> Vec<(&'static str, String)> {
        fn shown<T: ToString>(name: &'static str, term: &Option<T>) -> Option<(&'static str, String)> {
            term.as_ref().map(|value| (name, value.to_string()))
        }
        let terms = [
            shown("ratio", &self.ratio),
            shown("new", &self.new),
            shown("held", &self.held),
            shown("amount", &self.amount),
            shown("price", &self.price),
            shown("into", &self.into),
            shown("shares", &self.shares),
            shown("free_float", &self.free_float),
            shown("currency", &self.currency),
            shown("index", &self.index),
            shown("industry", &self.industry),
            shown("per", &self.per),
            shown("country", &self.country),
            shown("withholding", &self.withholding),
        ];
        terms.into_iter().flatten().collect()
    }

    /// Shares after and shares before, for a split, consolidation or scrip issue.
    pub fn share_ratio(&self) -> Option<(Number, Number)> {
        match (self.ratio, self.new.zip(self.held)) {
            (Some(ratio), _) => Some((ratio, Number::ONE)),
            (None, Some((new, held))) if self.action == ActionKind::Scrip => Some((new + held, held)),
            (None, terms) => terms,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let (needed, allowed) = self.expected_terms();
        let given = self.terms();
        if let Some(name) = needed.iter().find(|name| given.iter().all(|term| term.0 != **name)) {
            return Err(Invalid::new(name, format!("is missing: a {} needs {}", self.action, needed.join(", "))));
        }
        if let Some((name, _)) = given.iter().find(|term| !needed.contains(&term.0) && !allowed.contains(&term.0)) {
            return Err(Invalid::new(name, format!("does not belong to a {}: remove it", self.action)));
        }
        for (name, term) in [("ratio", self.ratio), ("new", self.new), ("held", self.held), ("shares", self.shares)] {
            term.map_or(Ok(()), |value| positive(name, value))?;
        }
        for (name, term) in [("amount", self.amount), ("price", self.price)] {
            require(!term.is_some_and(Number::is_negative), name, "cannot be negative")?;
        }
        let is_a_rate = |tax: Percent| (Number::ZERO..=Number::HUNDRED).contains(&tax.0);
        require(self.withholding.is_none_or(is_a_rate), "withholding", "must be from 0 to 100 percent")?;
        self.free_float.map_or(Ok(()), check_free_float)?;
        require(self.into.as_ref() != Some(&self.instrument), "into", "names the instrument itself")?;
        match (self.action, self.share_ratio()) {
            (ActionKind::AmountChange, _) => self.amount.map_or(Ok(()), crate::bond::check_amount_in_issue),
            (ActionKind::Consolidation, Some((after, before))) => {
                require(after < before, "ratio", "must leave fewer shares: ten into one is 0.1, or new 1 and held 10")
            }
            (ActionKind::Scrip, Some((after, before))) => {
                require(after > before, "ratio", "must leave more shares: one for ten is 1.1, or new 1 and held 10")
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn check_free_float(fraction: Number) -> Result<(), Invalid> {
    let within = fraction.is_positive() && fraction <= Number::ONE;
    require(within, "free_float", "must be above 0 and at most 1: write 90% as 0.9")
}

#[cfg(test)]
mod tests {
    use crate::json::read_entry;

    #[test]
    fn terms_that_cannot_be_meant_are_refused() {
        for (kind, terms, expected) in [
            ("split", "", "field `ratio`: is missing"),
            ("split", r#","ratio":0"#, "field `ratio`: must be above zero"),
            ("split", r#","ratio":2,"new":2,"held":1"#, "field `new`: does not belong to a split"),
            ("split", r#","new":2"#, "field `held`: is missing"),
            ("consolidation", r#","ratio":10"#, "ten into one is 0.1"),
            ("scrip", r#","ratio":0.1"#, "one for ten is 1.1"),
            ("dividend", r#","amount":-1"#, "field `amount`: cannot be negative"),
            ("dividend", r#","amount":1,"index":"E""#, "field `index`: does not belong"),
            ("spin_off", r#","into":"B","ratio":1,"price":-1"#, "field `price`: cannot be negative"),
            ("dividend", r#","amount":1,"withholding":101"#, "field `withholding`: must be from 0 to 100"),
            ("identifier_change", r#","into":"A""#, "names the instrument itself"),
            ("float_change", r#","free_float":90"#, "write 90% as 0.9"),
            ("addition", r#","shares":1"#, "field `index`: is missing"),
        ] {
            let line =
                format!(r#"{{"type":"corporate_action","action":"{kind}","instrument":"A","at":"2020-01-02"{terms}}}"#);
            let error = read_entry(&line).unwrap_err().to_string();
            assert!(error.contains(expected), "{line}: {error}");
        }
    }
}
