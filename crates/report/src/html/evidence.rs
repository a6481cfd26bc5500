//! A report's page carries the report, so that the page can be checked.
//!
//! A page is right only if it is, byte for byte, what this program makes of the report inside it. Pages are kept for
//! years, so a release that changes how one looks must go on making each earlier layout too.

use super::provenance;
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use index_ledger_core::{Error, Report, Result};
use maud::{Markup, html};
use std::io::{self, Read};

const LAYOUT: &str = "1";
/// The most bytes of JSON that a page may unpack to.
const LARGEST: u64 = 1 << 30;

/// The element that holds a packed report. It is gzip in base64, which no browser shows.
fn element(packed: &str) -> Markup {
    html! { template #evidence data-layout=(LAYOUT) { (packed) } }
}

fn page_of(json: &str, packed: &str) -> Result<String> {
    let report: Report =
        serde_json::from_str(json).map_err(|cause| Error::Failed(format!("its report is malformed: {cause}")))?;
    Ok(provenance::whole_page(&report, &element(packed)).replace('\r', "&#13;"))
}

/// The whole page. It is made from the JSON that it carries, as it will be when it is checked.
pub fn report_html(report: &Report) -> Result<String> {
    let pack = || -> io::Result<_> {
        let json = serde_json::to_string(report)?;
        let mut packer = GzEncoder::new(Vec::new(), Compression::default());
        io::Write::write_all(&mut packer, json.as_bytes())?;
        Ok((json, STANDARD.encode(packer.finish()?)))
    };
    let (json, packed) = pack().map_err(|cause| Error::Invalid(cause.to_string()))?;
    page_of(&json, &packed)
}

/// The report inside a page, as JSON, if the page shows that and nothing else.
pub fn report_in_page(page: &str) -> Result<String> {
    let start = r#"<template id="evidence" data-layout=""#;
    let parts = page.split_once(start).and_then(|(_, rest)| rest.split_once("</template>")?.0.split_once(r#"">"#));
    let (layout, packed) = parts.ok_or_else(|| {
        Error::Invalid("this page carries no evidence: give the file as `report` wrote it, or the report's JSON".into())
    })?;
    if layout != LAYOUT {
        return Err(Error::Invalid("this page has the layout of a later release: upgrade index-ledger".into()));
    }
    let (mut json, damaged) = (String::new(), || Error::Failed("the evidence in this page is damaged".into()));
    let bytes = STANDARD.decode(packed).map_err(|_| damaged())?;
    GzDecoder::new(bytes.as_slice()).take(LARGEST).read_to_string(&mut json).map_err(|_| damaged())?;
    let (given, made) = (page.trim_end(), page_of(&json, packed)?);
    if given == made {
        return Ok(json);
    }
    let same = given.chars().zip(made.chars()).take_while(|(given, made)| given == made).count();
    let [given, made] =
        [given, &made].map(|text| text.chars().skip(same.saturating_sub(20)).take(60).collect::<String>());
    Err(Error::Failed(format!(
        "the page does not show just what its evidence says: it has {given:?} in place of {made:?}"
    )))
}
