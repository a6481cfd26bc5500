//! Signing a commit, and refusing whatever its signer may not record.

use super::authentication::{Authenticator, changes_of_authority, register_of};
use super::persons::{self, Deed};
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_events::wire::Seal;
use index_ledger_events::{Act, Actor, Digest, Entry, Event, PublicKey, Register, Sealer, Seq, Series};
use index_ledger_log::{Block, SignerKey, Tree};
use rustc_hash::FxHashSet;
use std::{str::FromStr, sync::Arc};

/// A writer's private key. It is parsed from the text of a key file that has no passphrase.
#[derive(Clone, Debug)]
pub struct WriterKey(Arc<SignerKey>);

impl FromStr for WriterKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse::<SignerKey>().map(Self::from).map_err(|cause| Error::Invalid(cause.to_string()))
    }
}

#[doc(hidden)]
impl From<SignerKey> for WriterKey {
    fn from(key: SignerKey) -> Self {
        Self(Arc::new(key))
    }
}

impl WriterKey {
    pub(crate) fn public(&self) -> PublicKey {
        PublicKey(self.0.verifier().to_bytes())
    }
}

/// In what capacity a key signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Capacity {
    /// As the actor, who must be its writer.
    Actor,
    /// As whoever its writer is.
    Holder,
    /// As a server, for the actor.
    Voucher,
}

/// The register of the last commit, and where the last change to it took effect. Reading it takes a seal for each.
#[derive(Default)]
pub(crate) struct LastRegister(Option<Seq>, Arc<Register>);

impl LastRegister {
    pub fn of(&mut self, prefix: &Prefix) -> Result<Arc<Register>> {
        let facts = prefix.facts();
        let changed = facts.writers.all().last().map(|version| version.since).max(facts.governed_since());
        if self.0 != changed {
            *self = Self(changed, Arc::new(register_of(prefix)?));
        }
        Ok(self.1.clone())
    }
}

/// The writer of one commit.
pub(crate) struct Pen {
    key: Option<(WriterKey, Capacity)>,
    sealer: Option<Sealer>,
    pub register: Arc<Register>,
    /// The series whose quotes, and whose fixings, the actor has been found free to record.
    cleared: [FxHashSet<Series>; 2],
    /// Of the commit's blocks so far.
    tree: Tree,
}

impl Pen {
    pub fn new(key: Option<(WriterKey, Capacity)>, register: Arc<Register>) -> Self {
        let sealer =
            key.as_ref().map(|(key, capacity)| Sealer { key: key.public(), vouches: *capacity == Capacity::Voucher });
        Self { key, sealer, register, cleared: Default::default(), tree: Tree::default() }
    }

    /// The key, if it is to give the actor its writer's name.
    pub fn naming_key(&self) -> Option<PublicKey> {
        self.key.as_ref().filter(|(_, capacity)| *capacity == Capacity::Holder).and(self.sealer).map(|it| it.key)
    }

    pub fn sealer(&self) -> Option<Sealer> {
        self.sealer
    }

    /// Whether there is nothing to sign with, and nothing to refuse.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.sealer.is_none() && self.register.is_empty()
    }

    pub fn change_actor(&mut self) {
        self.cleared.iter_mut().for_each(FxHashSet::clear);
    }

    /// Refuses an entry that an audit would find. `before` is asked for only by the rules on persons.
    pub fn check(&mut self, seq: Seq, actor: &Actor, entry: &Entry, before: impl FnOnce() -> Prefix) -> Result<()> {
        let observed = match &entry.event {
            Event::Quote(quote) => Some((&mut self.cleared[0], &quote.series)),
            Event::Fixing(fixing) => Some((&mut self.cleared[1], &fixing.series)),
            _ => None,
        };
        if observed.as_ref().is_some_and(|(cleared, series)| cleared.contains(*series)) {
            return Ok(());
        }
        let remedy = if self.sealer.is_none() { "sign it with --sign-with" } else { "see `writer`" };
        let refuse = |cause: String| Error::Invalid(format!("nothing was recorded, since {cause}: {remedy}"));
        let found = self.register.judge(seq, actor, Act::Whole(&entry.event), self.sealer).map_err(refuse)?;
        if let Some((cleared, series)) = observed {
            cleared.insert(series.clone());
        } else if persons::is_personal_act(&entry.event) {
            let deed = Deed { seq, actor, event: &entry.event, is_authenticated: found.is_authenticated() };
            let objection = persons::objection(&mut Authenticator::with(&before(), self.register.clone()), &deed)?;
            objection.map_or(Ok(()), |cause| Err(refuse(cause)))?;
        }
        Ok(())
    }

    /// Takes in a change of the writers or the committee that the last event has put into effect.
    pub fn follow(&mut self, prefix: &Prefix) {
        if let Some((since, record)) =
            changes_of_authority(prefix).pop().filter(|(since, _)| *since == prefix.position())
        {
            Arc::make_mut(&mut self.register).enact(&record.event, since);
            self.change_actor();
        }
    }

    pub fn note(&mut self, block: &Block) {
        if self.key.is_some() {
            self.tree.push(block.hash());
        }
    }

    /// The payload that ends the commit, whose blocks end at the prefix's head. `None` if there is no key.
    pub fn seal(&self, prefix: &Prefix) -> Result<Option<Vec<u8>>> {
        let Some((key, capacity)) = &self.key else { return Ok(None) };
        let ledger = Digest(prefix.log().genesis_block().hash().0);
        let (first, root) = (prefix.head().height - self.tree.size(), self.tree.root(self.tree.size())?);
        Ok(Some(Seal::new(&key.0.seed(), *capacity == Capacity::Voucher, ledger, first, root.0).to_payload()))
    }
}
