//! What can be recorded, what makes it valid, how it is stored, and what a run of it amounts to.
//!
//! Pure: this crate never knows of index formulae, blocks, files or the clock.

mod action;
mod bond;
mod calendar;
mod change;
mod complaint;
mod control;
mod decision;
mod event;
pub mod facts;
mod governance;
pub mod input_schema;
pub mod json;
mod json_quote;
mod names;
mod observation;
mod publication;
mod record;
mod reference;
mod register;
mod review;
mod round;
mod summary;
pub mod wire;
mod worded;
mod writers;

pub use action::{ActionKind, CorporateAction, Per};
pub use bond::{Agency, Bond, BondFeature, ExDividendBasis, Industry, Notch, Rating, Sector};
pub use calendar::{DayOfWeek, HalfDay, Holidays};
pub use change::{ChangeKind, Reviewed};
pub use complaint::{Complaint, ComplaintOutcome, ComplaintStep};
pub use control::{Check, Control, Controlled};
pub use decision::{CarryForward, Cause, Cessation, Correction, Exception, ExceptionKind, Restatement};
pub use event::{Event, Invalid, Kind};
pub use governance::{Committee, Member, Policy, PolicyBasis, PublicKey, Role, Route, Signature, Treatment};
pub use names::{
    Actor, CalendarName, Country, Currency, Digest, IndexCode, Isin, Label, Scope, Seq, Series, Source, Text, ZoneName,
    nearest,
};
pub use observation::{Fixing, Prices, Quote};
pub use publication::{Flag, Flags, Publication, Selection, SelectionEntry};
pub use record::{Entry, Origin, Record, SMOOTHING_SECONDS};
pub use reference::{Deadline, Definition, TimeZone};
pub use register::{Authentication, Basis, Register, Sealer};
pub use review::{Constituent, Rebalance};
pub use round::{Round, Withheld};
pub use summary::{business_days, counted, listed};
pub use writers::{Act, Writer, Writers};
