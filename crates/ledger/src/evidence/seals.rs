//! The seals that go with a report, so that its actors can be checked without the ledger.

use super::ProvenBlock;
use crate::writers::authentication::{FORGED, Seals, Signed, judged};
use crate::{Error, Result};
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::seal_in;
use index_ledger_events::{Authentication, Digest, Event, Record, Register, Seq};
use index_ledger_log::{Block, Checkpoint, Genesis, Hash, Tree, verify_inclusion};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The block that ends a signed commit, and the path of each cited block to the root that it signs.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProvenSeal {
    /// The seal's own block.
    pub block: ProvenBlock,
    /// The blocks of its commit that the report carries.
    pub covers: Vec<Covered>,
}

/// One block under a seal.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Covered {
    /// The block's height.
    pub height: u64,
    /// Its RFC 6962 audit path within the commit.
    #[schemars(with = "Vec<String>")]
    pub path: Vec<Hash>,
}

/// The seals of the commits that hold some events: one event of each block, in log order.
pub(super) fn prove_seals(prefix: &Prefix, tree: &Tree, events: &[Seq]) -> Result<Vec<ProvenSeal>> {
    let (mut seals, mut proven) = (Seals::new(prefix), Vec::<ProvenSeal>::new());
    let mut commit = Tree::default();
    for &seq in events.iter().filter(|_| prefix.has_seals()) {
        let Some((height, end)) = seals.commit_of(seq)? else { continue };
        let Some(seal) = seal_in(&end) else { continue };
        if proven.last().is_none_or(|last| last.block.height != end.height()) {
            proven.push(ProvenSeal { block: ProvenBlock::new(&end, tree, tree.size())?, covers: Vec::new() });
            commit = prefix.tree_of(seal.first..end.height())?;
        }
        let path = height.checked_sub(seal.first).and_then(|place| commit.inclusion(place, commit.size()).ok());
        proven
            .last_mut()
            .into_iter()
            .for_each(|last| last.covers.push(Covered { height, path: path.clone().unwrap_or_default() }));
    }
    Ok(proven)
}

/// Who signed each block that some seals cover. `blocks` have been proven, and genesis must be among them.
pub(super) fn signers(
    seals: &[ProvenSeal],
    blocks: &[Block],
    checkpoint: &Checkpoint,
) -> Result<BTreeMap<u64, Signed>> {
    let by_height: BTreeMap<_, _> = blocks.iter().map(|block| (block.height(), block)).collect();
    let is_its_genesis = |block: &&&Block| Genesis::from_block(block).is_ok_and(|it| it.name == checkpoint.origin);
    let mut signers = BTreeMap::new();
    for ProvenSeal { block, covers } in seals {
        let genesis = by_height.get(&0).filter(is_its_genesis);
        let genesis =
            genesis.ok_or_else(|| Error::Failed("the report has seals, and not the log's first block".into()))?;
        let end = block.open(checkpoint)?;
        let seal = seal_in(&end).ok_or_else(|| Error::Failed(format!("block {} is no seal", end.height())))?;
        let is_valid = seal.is_valid(Digest(genesis.hash().0));
        for Covered { height, path } in covers {
            let is_under = |(own, place): (&&Block, u64)| {
                verify_inclusion(own.hash(), place, end.height().saturating_sub(seal.first), path, Hash(seal.root))
                    .is_ok()
            };
            let is_signed = is_valid && by_height.get(height).zip(height.checked_sub(seal.first)).is_some_and(is_under);
            signers.insert(*height, if is_signed { Ok(Some(seal.sealer)) } else { Err(FORGED.into()) });
        }
    }
    Ok(signers)
}

/// The writers by a report's own events, and what each event's actor then rests on. `effective` says where each decision
/// took effect.
pub(super) fn authenticate(
    records: &[(&Record, Signed)],
    effective: &BTreeMap<Seq, Seq>,
) -> (Register, BTreeMap<Seq, Authentication>) {
    let of_authority =
        records.iter().filter(|(record, _)| matches!(record.event, Event::Writers(_) | Event::Committee(_)));
    let mut changes: Vec<_> = of_authority.filter_map(|it| Some((*effective.get(&it.0.seq)?, it))).collect();
    changes.sort_by_key(|(since, _)| *since);
    let mut register = Register::default();
    for (since, (record, signed)) in changes {
        if let Ok(sealer) = signed {
            register.admit(record, since, *sealer);
        }
    }
    let each = records.iter().map(|(record, signed)| (record.seq, judged(&register, record, signed.clone()))).collect();
    (register, each)
}
