//! A writer's signature of a commit. It is the whole payload of the commit's last block, which holds no event.

use crate::{Digest, PublicKey, Sealer};
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};

/// The next after those of a payload's items.
const TAG: u8 = 11;

#[derive(Clone, Copy, Debug)]
pub struct Seal {
    pub sealer: Sealer,
    /// The height of the commit's first block.
    pub first: u64,
    /// The root of the RFC 6962 tree over the hashes of the blocks from that one up to the seal's own.
    pub root: [u8; 32],
    signature: [u8; 64],
}

impl Seal {
    /// `ledger` is the hash of the genesis block. Each block's hash covers its height and the log before it, so a seal
    /// is worthless at any other place.
    pub fn new(secret: &[u8; 32], vouches: bool, ledger: Digest, first: u64, root: [u8; 32]) -> Self {
        let key = SigningKey::from_bytes(secret);
        let sealer = Sealer { key: PublicKey(key.verifying_key().to_bytes()), vouches };
        let unsigned = Self { sealer, first, root, signature: [0; 64] };
        Self { signature: key.sign(&unsigned.message(ledger)).to_bytes(), ..unsigned }
    }

    fn statement(&self) -> Vec<u8> {
        let Sealer { key, vouches } = self.sealer;
        [&[TAG][..], &key.0, &[vouches.into()], &self.first.to_le_bytes(), &self.root].concat()
    }

    fn message(&self, ledger: Digest) -> Vec<u8> {
        [b"index-ledger commit v1\0".as_slice(), &ledger.0, &self.statement()].concat()
    }

    pub fn to_payload(self) -> Vec<u8> {
        [self.statement().as_slice(), &self.signature].concat()
    }

    /// `None` for any payload that is not just a seal.
    pub fn from_payload(payload: &[u8]) -> Option<Self> {
        let (key, rest) = payload.strip_prefix(&[TAG])?.split_first_chunk()?;
        let (&vouches, rest) = rest.split_first().filter(|(vouches, _)| **vouches <= 1)?;
        let (first, rest) = rest.split_first_chunk()?;
        let (root, signature) = rest.split_first_chunk()?;
        let sealer = Sealer { key: PublicKey(*key), vouches: vouches == 1 };
        Some(Self { sealer, first: u64::from_le_bytes(*first), root: *root, signature: signature.try_into().ok()? })
    }

    /// Whether its key signed it for this ledger. Whether its root is that of the blocks is the caller's to check.
    pub fn is_valid(&self, ledger: Digest) -> bool {
        let signature = Signature::from_bytes(&self.signature);
        VerifyingKey::from_bytes(&self.sealer.key.0)
            .is_ok_and(|key| key.verify_strict(&self.message(ledger), &signature).is_ok())
    }
}
