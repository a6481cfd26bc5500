//! Making checkpoints on a schedule, and putting them before outsiders. No request or write waits for any of it.

use crate::Service;
use index_ledger_core::{AsOf, Outsiders, Result};
use index_ledger_events::Seq;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::{task::spawn_blocking, time::sleep};

/// When and to whom checkpoints go.
pub struct Schedule {
    pub every: Duration,
    pub outsiders: Outsiders,
}

/// One outsider.
struct Recipient {
    alone: Outsiders,
    /// The last event that it is known to have seen. It is locked while it is being asked.
    seen: Mutex<Option<Seq>>,
}

/// Each is asked by itself, so that one that is down holds up no other.
pub async fn attest_regularly(service: Arc<Service>, Schedule { every, outsiders }: Schedule) {
    let witnesses =
        outsiders.witnesses.iter().map(|it| Outsiders { witnesses: vec![it.clone()], ..Outsiders::default() });
    let authority = Outsiders { witnesses: Vec::new(), ..outsiders.clone() };
    let each = witnesses.chain([authority]).filter(|alone| !alone.is_empty());
    let recipients: Arc<[Recipient]> = each.map(|alone| Recipient { alone, seen: Mutex::default() }).collect();
    loop {
        let (service, recipients) = (service.clone(), recipients.clone());
        spawn_blocking(move || {
            if let Err(error) = round(&service, &recipients) {
                tracing::warn!("no checkpoint was made: {error}");
            }
        });
        sleep(every).await;
    }
}

/// Sends one checkpoint to those who have not seen the log as it now stands, and are not still being asked.
fn round(service: &Service, recipients: &[Recipient]) -> Result<()> {
    let Some(key) = &service.key else { return Ok(()) };
    let view = service.ledger.view(AsOf::Latest)?;
    let position = view.position();
    let due: Vec<_> =
        recipients.iter().filter(|it| it.seen.try_lock().is_ok_and(|seen| *seen < Some(position))).collect();
    if due.is_empty() {
        return Ok(());
    }
    let note = &view.checkpoint(key)?.note;
    drop(view);
    std::thread::scope(|scope| {
        due.into_iter().for_each(|recipient| drop(scope.spawn(move || ask(service, recipient, note))))
    });
    Ok(())
}

fn ask(service: &Service, recipient: &Recipient, note: &str) {
    let Ok(mut seen) = recipient.seen.try_lock() else { return };
    match service.ledger.attest(note, &recipient.alone) {
        Ok(attested) if attested.failures.is_empty() => *seen = Some(attested.position),
        Ok(attested) => attested.failures.iter().for_each(|failure| tracing::warn!("{failure}")),
        Err(error) => tracing::warn!("{error}"),
    }
    service.after_writing();
}
