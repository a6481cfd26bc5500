//! Making checkpoints on a schedule, and putting them before outsiders. No request or write waits for any of it.

use crate::Service;
use index_ledger_core::{AsOf, Outsiders, Result};
use index_ledger_events::Seq;
use std::{sync::Arc, time::Duration};
use tokio::{task::spawn_blocking, time::sleep};

/// When and to whom checkpoints go.
pub struct Schedule {
    pub every: Duration,
    pub outsiders: Outsiders,
}

/// The last event that each outsider is known to have seen.
struct Seen {
    authority: Option<Seq>,
    witnesses: Vec<Option<Seq>>,
}

pub async fn attest_regularly(service: Arc<Service>, Schedule { every, outsiders }: Schedule) {
    let mut seen = Seen { authority: None, witnesses: vec![None; outsiders.witnesses.len()] };
    loop {
        let (service, outsiders) = (service.clone(), outsiders.clone());
        let round = spawn_blocking(move || {
            if let Err(error) = attest(&service, &outsiders, &mut seen) {
                tracing::warn!("no checkpoint was made: {error}");
            }
            seen
        });
        let Ok(after) = round.await else { return };
        seen = after;
        sleep(every).await;
    }
}

/// Asks those who have not seen the log as it now stands.
fn attest(service: &Service, all: &Outsiders, seen: &mut Seen) -> Result<()> {
    let (view, Some(key)) = (service.ledger.view(AsOf::Latest)?, &service.key) else { return Ok(()) };
    let position = Some(view.position());
    let behind = all.witnesses.iter().zip(&seen.witnesses).filter(|(_, seen)| **seen < position);
    let witnesses = behind.map(|(witness, _)| witness.clone()).collect();
    let due =
        Outsiders { witnesses, authority: all.authority.clone().filter(|_| seen.authority < position), ..all.clone() };
    if due.is_empty() {
        return Ok(());
    }
    let note = view.checkpoint(key)?.note;
    drop(view);
    let attested = service.ledger.attest(&note, &due);
    // Keeping their word took the right to append, which a read-only server has no other use for.
    if service.commits.is_none() {
        service.ledger.release();
    }
    let attested = attested?;
    attested.failures.iter().for_each(|failure| tracing::warn!("{failure}"));
    if !attested.is_kept {
        return Ok(());
    }
    if attested.timestamp.is_some() {
        seen.authority = position;
    }
    for (witness, seen) in all.witnesses.iter().zip(&mut seen.witnesses) {
        if attested.witnesses.iter().any(|name| name == witness.key.name()) {
            *seen = position;
        }
    }
    Ok(())
}
