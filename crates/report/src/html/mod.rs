//! Reports as printable pages that load nothing.

mod assurance;
mod evidence;
mod opening;
mod parts;
mod provenance;
mod rules;

pub use assurance::assurance_html;
pub use evidence::{report_html, report_in_page};
