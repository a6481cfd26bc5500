//! Day-count conventions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How the days of a coupon period become a fraction of a year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DayCount {
    #[serde(rename = "ACT/ACT-ICMA")]
    ActualActualIcma,
    #[serde(rename = "ACT/365F")]
    Actual365Fixed,
    #[serde(rename = "ACT/360")]
    Actual360,
    #[serde(rename = "30/360-US", alias = "30/360 US", alias = "30/360")]
    Thirty360Us,
    #[serde(rename = "30E/360")]
    ThirtyE360,
}
