//! The options that name time-stamping authorities and witnesses. None has a default.

use crate::failure::{Failure, Outcome};
use crate::files::{self, SMALL};
use index_ledger_core::Outsiders;
use index_ledger_outside::{Address, Authorities, RemoteWitness};
use std::path::PathBuf;

/// Who may sign a time stamp.
#[derive(clap::Args)]
pub struct Trusted {
    /// The certificate of a time-stamping authority that you trust, or of its issuer. May be repeated
    #[arg(long, value_name = "CERT.pem")]
    authority: Vec<PathBuf>,
}

impl Trusted {
    pub fn read(&self, accept_expired: bool) -> Outcome<Option<Authorities>> {
        let mut all: Option<Authorities> = None;
        for path in &self.authority {
            let read = Authorities::read(&files::read_certificates(path)?);
            let mut more = read.map_err(|cause| Failure::usage(format!("{}: {cause}", path.display())))?;
            more.accept_expired = accept_expired;
            all = Some(all.into_iter().fold(more, Authorities::and));
        }
        Ok(all)
    }
}

/// Whom to send checkpoints to.
#[derive(clap::Args)]
pub struct Recipients {
    /// Have each checkpoint stamped by the RFC 3161 authority at this address, and keep its reply with the ledger
    #[arg(long, value_name = "URL", requires = "authority")]
    pub timestamp_url: Option<Address>,
    #[command(flatten)]
    trusted: Trusted,
    /// Have it cosigned by the C2SP witness at this address, which has this public key. May be repeated
    #[arg(long, num_args = 2, value_names = ["URL", "KEY"])]
    witness: Vec<String>,
}

impl Recipients {
    /// `reply` is a time stamp that came as a file.
    pub fn read(&self, reply: Option<&PathBuf>) -> Outcome<Outsiders> {
        let witness = |[address, key]: &[String; 2]| {
            let address =
                address.parse().map_err(|cause| Failure::usage(format!("--witness takes URL KEY: {cause}")))?;
            Ok(RemoteWitness { address, key: files::public_key(key)? })
        };
        let outsiders = Outsiders {
            witnesses: self.witness.as_chunks().0.iter().map(witness).collect::<Outcome<_>>()?,
            authority: self.timestamp_url.clone(),
            reply: reply.map(|path| files::read(path, SMALL)).transpose()?,
            trusted: self.trusted.read(false)?,
        };
        if outsiders.trusted.is_some() && outsiders.authority.is_none() && outsiders.reply.is_none() {
            return Err(Failure::usage(
                "--authority checks a time stamp, and none is asked for: give --timestamp-url too",
            ));
        }
        Ok(outsiders)
    }
}
