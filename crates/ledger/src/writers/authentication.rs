//! Finding the seal of an event's commit, and judging the event by it.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::seal_in;
use index_ledger_events::{Act, Authentication, Digest, Event, Record, Register, Sealer, Seq};
use index_ledger_log::Block;
use std::sync::Arc;

/// Who signed a commit, if anyone did; or what is wrong with its seal.
pub(crate) type Signed = Result<Option<Sealer>, String>;

pub(crate) const FORGED: &str = "its commit has a signature that was not made for these blocks, in this ledger";

/// The seals of a log. It is quickest when asked in log order.
pub(crate) struct Seals<'a> {
    prefix: &'a Prefix,
    /// The blocks of the segment last read.
    blocks: Vec<Block>,
    /// The last block of the commit last found, and who signed that.
    last: Option<(Block, Signed)>,
}

impl<'a> Seals<'a> {
    pub fn new(prefix: &'a Prefix) -> Self {
        Self { prefix, blocks: Vec::new(), last: None }
    }

    /// The blocks of the segment that holds an event.
    pub fn around(&mut self, seq: Seq) -> Result<&[Block]> {
        let held = self.blocks.first().zip(self.blocks.last());
        if !held.is_some_and(|(first, last)| (first.first_seq()..last.end().next_seq).contains(&seq.0)) {
            self.blocks = self.prefix.blocks_around(seq)?;
        }
        Ok(&self.blocks)
    }

    /// The height of an event's block, and the last block of its commit, unless that is still being made.
    pub fn commit_of(&mut self, seq: Seq) -> Result<Option<(u64, Block)>> {
        let prefix = self.prefix;
        let blocks = self.around(seq)?;
        let rest = &blocks[blocks.partition_point(|block| block.end().next_seq <= seq.0)..];
        let Some((own, last)) = rest.first().zip(rest.last()) else { return Ok(None) };
        let end = match rest.iter().find(|block| block.ends_commit()) {
            Some(end) => Some(end.clone()),
            None => prefix.end_of_commit(last.end())?,
        };
        Ok(end.map(|end| (own.height(), end)))
    }

    /// Who signed the commit that holds an event.
    pub fn signer_of(&mut self, seq: Seq) -> Result<Signed> {
        let commit = if self.prefix.has_seals() { self.commit_of(seq)? } else { None };
        let Some((height, end)) = commit else { return Ok(Ok(None)) };
        let Some(seal) = seal_in(&end) else { return Ok(Ok(None)) };
        if seal.first > height {
            return Ok(Err(FORGED.into()));
        }
        if let Some((_, signed)) = self.last.as_ref().filter(|(last, _)| last.hash() == end.hash()) {
            return Ok(signed.clone());
        }
        let tree = self.prefix.tree_of(seal.first..end.height())?;
        let ledger = Digest(self.prefix.log().genesis_block().hash().0);
        let is_valid = tree.root(tree.size())?.0 == seal.root && seal.is_valid(ledger);
        let signed = if is_valid { Ok(Some(seal.sealer)) } else { Err(FORGED.into()) };
        self.last = Some((end, signed.clone()));
        Ok(signed)
    }
}

/// The versions of the writers and the first committee, each with where it took effect, in that order.
pub(crate) fn changes_of_authority(prefix: &Prefix) -> Vec<(Seq, &Record)> {
    let facts = prefix.facts();
    let proposals = facts.writers.all().iter().map(|version| version.seq).chain(facts.governed_since());
    let decisions = proposals.filter_map(|seq| facts.decisions().get(&seq));
    let mut changes: Vec<_> = decisions.filter_map(|it| it.effective.zip(it.record.as_deref())).collect();
    changes.sort_by_key(|(since, _)| *since);
    changes
}

/// The writers at every point of a prefix. A version that was slipped into the log is no part of it.
pub(crate) fn register_of(prefix: &Prefix) -> Result<Register> {
    let (mut register, mut seals) = (Register::default(), Seals::new(prefix));
    for (since, record) in changes_of_authority(prefix) {
        if let Ok(sealer) = seals.signer_of(record.seq)? {
            register.admit(record, since, sealer);
        }
    }
    Ok(register)
}

pub(crate) fn judged(register: &Register, record: &Record, signed: Signed) -> Authentication {
    let verdict =
        signed.and_then(|sealer| register.judge(record.seq, &record.actor, Act::Whole(&record.event), sealer));
    verdict.unwrap_or_else(Authentication::invalid)
}

/// Says what the actors of a prefix's events rest on.
pub(crate) struct Authenticator<'a> {
    pub prefix: &'a Prefix,
    pub register: Arc<Register>,
    pub seals: Seals<'a>,
}

impl<'a> Authenticator<'a> {
    pub fn new(prefix: &'a Prefix) -> Result<Self> {
        Ok(Self::with(prefix, Arc::new(register_of(prefix)?)))
    }

    pub fn with(prefix: &'a Prefix, register: Arc<Register>) -> Self {
        Self { prefix, register, seals: Seals::new(prefix) }
    }

    /// Whether every actor is only claimed, since the ledger has no writers and no seals.
    pub fn is_idle(&self) -> bool {
        self.register.is_empty() && !self.prefix.has_seals()
    }

    pub fn of(&mut self, record: &Record) -> Result<Authentication> {
        let signed = self.seals.signer_of(record.seq)?;
        Ok(judged(&self.register, record, signed))
    }

    /// That of each of some events, in log order.
    pub fn of_each(&mut self, seqs: Vec<Seq>) -> Result<Vec<(Seq, Authentication)>> {
        let records = if self.is_idle() { Vec::new() } else { self.prefix.records(seqs)? };
        records.iter().map(|record| Ok((record.seq, self.of(record)?))).collect()
    }

    /// Whether any of some events is its actor's by a signature.
    pub fn is_any_authenticated(&mut self, seqs: Vec<Seq>) -> Result<bool> {
        Ok(self.of_each(seqs)?.iter().any(|(_, it)| it.is_authenticated()))
    }
}

/// Whether recording an event may change who can write.
pub(crate) fn may_change_authority(event: &Event) -> bool {
    matches!(event, Event::Writers(_) | Event::Committee(_) | Event::Signature(_))
}
