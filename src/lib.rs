//! Records every input to a financial index in a hash-chained log, and rebuilds any level as it was known at any time.
//!
//! A [`Ledger`] writes. Each write is one durable commit, all or nothing, and safe to retry. A [`View`] is one prefix
//! of the log: it answers every question, and gives the same answer for ever. Answers serialise to the JSON that the
//! `index-ledger` program prints.
//!
//! ```
//! use index_ledger::{AsOf, AuditQuery, Ledger, LevelView, PublishRequest, Stamp, read_entry};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let ledger = Ledger::create(folder.path().join("ledger"), "example.com/indices")?;
//! let operations = Stamp::new("operations".parse()?);
//! ledger.define_preset(&operations, "sonia-compounded", Some("2024-03-04".parse()?))?;
//! let fixing = read_entry(r#"{"type":"fixing","series":"SONIA","at":"2024-03-04","rate":"3.65"}"#)?;
//! ledger.append(&operations, [fixing])?;
//! ledger.publish(&operations, &PublishRequest::new(Vec::new(), "2024-03-05".parse()?))?;
//!
//! let view = ledger.view(AsOf::Latest)?;
//! let explanation = view.explain("SONIA-COMPOUNDED", "2024-03-05".parse()?, LevelView::Official)?;
//! assert_eq!(explanation.figure.rounded, Some("100.01".parse()?));
//! assert!(ledger.audit(AsOf::Latest, &AuditQuery::default())?.passed);
//! # Ok(())
//! # }
//! ```
//!
//! What is named on this page, with its documented methods, stays supported in later releases. The `index-ledger-*`
//! crates that it comes from are internal, as is anything hidden from the documentation.

/// The ledger, and how to write to it.
pub use index_ledger_core::{
    Amendment, Appended, Corrected, Decided, Error, ErrorKind, Ledger, PublishRequest, Publishing, Replacement, Result,
    Stamp, Target, WriterKey,
};

/// Questions, and their answers.
pub use index_ledger_core::{
    AsOf, Attention, Audit, AuditQuery, EventQuery, Events, Explanation, Figure, Finding, Impact, ImpactQuery,
    IndexState, Indices, LevelRow, LevelStatus, LevelView, Levels, LevelsQuery, Notice, Replay, SeriesValue,
    SeriesValues, Stopped, Verified, View,
};

/// Evidence: exports, reports, decisions and complaints.
pub use index_ledger_core::{
    ComplaintShown, Complaints, Contents, DecisionDetail, Decisions, Exported, Investigation, Report, ReportQuery,
    Sitting,
};

/// Events, and the names in them. Every name and figure is made by parsing text.
pub use index_ledger_events::{
    Actor, Entry, Event, Fixing, Flag, Flags, IndexCode, Kind, Prices, Quote, Record, Scope, Seq, Series, Source, Text,
    json::read_entry,
};

/// Exact figures and times.
pub use index_ledger_finance::{At, Date, Instant, Level, Number, Percent};
