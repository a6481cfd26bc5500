//! Putting a checkpoint before outsiders, and keeping what they say.

use super::{error_of, kept::Kept};
use crate::{AsOf, Error, Ledger, Result};
use index_ledger_events::{SMOOTHING_SECONDS, Seq};
use index_ledger_finance::Instant;
use index_ledger_log::{Checkpoint, Tree};
use index_ledger_outside::{Address, Authorities, RemoteWitness, Request, TimeStamp, with_signatures_of};

/// Whom to ask. By default, nobody.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Outsiders {
    pub witnesses: Vec<RemoteWitness>,
    /// A time-stamping authority.
    pub authority: Option<Address>,
    /// An authority's reply that came as a file.
    pub reply: Option<Vec<u8>>,
    /// Who may have signed a time stamp.
    pub trusted: Option<Authorities>,
}

impl Outsiders {
    pub fn is_empty(&self) -> bool {
        self.witnesses.is_empty() && self.authority.is_none() && self.reply.is_none()
    }
}

/// What came of asking. One outsider's failure does not stop the others.
#[doc(hidden)]
pub struct Attested {
    /// The last event that the checkpoint covers.
    pub position: Seq,
    /// With the cosignatures that were given.
    pub note: String,
    /// The names of their witnesses.
    pub witnesses: Vec<String>,
    /// The authority's reply, and the time in it.
    pub timestamp: Option<(Vec<u8>, Instant)>,
    pub failures: Vec<Error>,
}

pub(crate) fn attest(ledger: &Ledger, note: &str, outsiders: &Outsiders) -> Result<Attested> {
    let prefix = ledger.view(AsOf::Latest)?.prefix;
    let checkpoint = Checkpoint::unverified(note).map_err(|cause| Error::Invalid(cause.to_string()))?;
    if checkpoint.origin != ledger.name() {
        return Err(Error::Invalid(format!(
            "that checkpoint is of {}, and not of {}",
            checkpoint.origin,
            ledger.name()
        )));
    }
    let tree = prefix.tree(prefix.head())?;
    checkpoint.check(&tree)?;
    let position = prefix.last_event_within(checkpoint.size)?.unwrap_or_default();
    drop(prefix);

    let mut attested =
        Attested { position, note: note.to_owned(), witnesses: Vec::new(), timestamp: None, failures: Vec::new() };
    let mut to_keep = Vec::new();
    for (witness, answer) in outsiders.witnesses.iter().zip(submit_to_all(&outsiders.witnesses, note, &tree)) {
        match answer {
            Ok(cosigned) => {
                attested.note = with_signatures_of(&attested.note, &cosigned);
                attested.witnesses.push(witness.key.name().to_owned());
                to_keep.push(Kept::of_cosignature(&cosigned, &witness.key));
            }
            Err(error) => attested.failures.push(error),
        }
    }
    // Last, so that the stamp is of the very file that is handed on.
    match time_stamp(&attested.note, outsiders, ledger.now()) {
        Ok(stamp) => attested.timestamp = stamp,
        Err(error) => attested.failures.push(error),
    }
    to_keep.extend(attested.timestamp.iter().map(|(reply, _)| Kept::of_stamp(&attested.note, reply)));
    let unkept = to_keep.into_iter().find_map(|kept| kept.keep(ledger, checkpoint.size).err());
    attested.failures.extend(unkept);
    Ok(attested)
}

/// All at once, since each that is down takes its whole time limit.
fn submit_to_all(witnesses: &[RemoteWitness], note: &str, tree: &Tree) -> Vec<Result<String>> {
    std::thread::scope(|scope| {
        let asked: Vec<_> =
            witnesses.iter().map(|witness| scope.spawn(|| witness.submit(note, tree).map_err(error_of))).collect();
        asked.into_iter().map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    })
}

fn time_stamp(note: &str, outsiders: &Outsiders, now: Instant) -> Result<Option<(Vec<u8>, Instant)>> {
    let Some(trusted) = &outsiders.trusted else { return Ok(None) };
    let reply = match (&outsiders.reply, &outsiders.authority) {
        (Some(reply), _) => reply.clone(),
        (None, Some(address)) => Request::new(note).and_then(|it| it.send(address, trusted, now)).map_err(error_of)?,
        (None, None) => return Ok(None),
    };
    TimeStamp::trusted(&reply, note, trusted, now).map_err(error_of)?;
    // Reports and audits must be able to read it with no certificate at hand.
    let time = TimeStamp::untrusted(&reply, note).map_err(error_of)?.time;
    // Kept, it would contradict every honest write until then.
    if time > now.plus_seconds(SMOOTHING_SECONDS) {
        return Err(Error::Failed(format!(
            "the time stamp says {time}, and this machine's clock {now}: one of them is wrong"
        )));
    }
    Ok(Some((reply, time)))
}
