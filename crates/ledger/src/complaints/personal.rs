//! What a complainant supplies. It is kept beside the log, which has only a salted hash of it, so it can be erased.

use super::ComplaintShown;
use crate::complaints::complaint;
use crate::complaints::complaint_files;
use crate::{Error, Result, Transaction};
use index_ledger_engine::Prefix;
use index_ledger_events::{ComplaintStep, Digest, Label, Seq, Text};
use std::{collections::BTreeSet, io::Read};

const FOLDER: &str = "private/";
const SALT_LEN: usize = 32;

/// A file, or the complainant's details. Its name is as private as its content.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Attachment {
    pub name: Label,
    pub content: Vec<u8>,
}

impl Attachment {
    /// The most bytes that one may have.
    pub const LARGEST: usize = 64 << 20;
}

pub(crate) fn is_personal(name: &str) -> bool {
    name.starts_with(FOLDER)
}

/// Names start with their complaint, so that erasure also finds a file whose commit never happened.
fn name_start(id: &Label) -> String {
    format!("{FOLDER}{}-", Digest::of(id.as_str().as_bytes()))
}

fn stored_name(id: &Label, commitment: Digest) -> String {
    format!("{}{commitment}", name_start(id))
}

/// The stored names of all that the log says has been erased.
pub(crate) fn erased_files(prefix: &Prefix) -> BTreeSet<String> {
    let files = complaint_files(prefix);
    let items = files.iter().flat_map(|file| file.items.iter().map(move |item| (&file.id, item)));
    items.filter(|(_, item)| item.erased_by.is_some()).map(|(id, item)| stored_name(id, item.commitment)).collect()
}

/// What an event of a complaint added, checked against its salted hash.
pub(crate) fn attachment(prefix: &Prefix, id: &str, seq: Seq) -> Result<Attachment> {
    let file = complaint(prefix, id)?.complaint;
    let item = file.items.iter().find(|item| item.seq == seq);
    let item = item.ok_or_else(|| Error::NotFound(format!("#{seq} added nothing to {id}: see `complaint show`")))?;
    if let Some(erasure) = item.erased_by {
        return Err(Error::NotFound(format!("what #{seq} added to {id} was erased by #{erasure}")));
    }
    let absent = || Error::NotFound(format!("what #{seq} added is not in this copy: it was left out, or erased later"));
    let stored = prefix.log().file(&stored_name(&file.id, item.commitment))?.ok_or_else(absent)?;
    let mut bytes = Vec::new();
    let read = stored.take(2 * Attachment::LARGEST as u64).read_to_end(&mut bytes);
    let opened =
        bytes.get(SALT_LEN..).filter(|_| read.is_ok() && Digest::of(&bytes) == item.commitment).and_then(|rest| {
            let (name, content) = rest.split_at(rest.iter().position(|byte| *byte == b'\n')?);
            Some(Attachment { name: str::from_utf8(name).ok()?.parse().ok()?, content: content.get(1..)?.to_vec() })
        });
    opened.ok_or_else(|| Error::Failed(format!("what is stored for #{seq} does not match its hash in the log")))
}

impl Transaction<'_> {
    /// Stores a random salt, the name, a line feed and the content, and gives the hash of all that.
    pub(super) fn keep_personal(&mut self, id: &Label, attachment: &Attachment) -> Result<Digest> {
        if attachment.content.len() > Attachment::LARGEST {
            return Err(Error::Invalid(format!("an attachment has at most {} MiB", Attachment::LARGEST >> 20)));
        }
        // The file would stay although its event was refused.
        let step = super::handling::event(id, ComplaintStep::Attached { commitment: Digest::default() }).into();
        if let Some(cause) = self.mistimed(&step) {
            return Err(Error::Invalid(cause));
        }
        self.check_writer(&step)?;
        let mut salt = [0; SALT_LEN];
        getrandom::fill(&mut salt)
            .map_err(|cause| Error::Invalid(format!("the system gave no random bytes: {cause}")))?;
        let bytes = [&salt[..], attachment.name.as_str().as_bytes(), b"\n", &attachment.content].concat();
        let commitment = Digest::of(&bytes);
        self.put_file(&stored_name(id, commitment), &mut &bytes[..])?;
        Ok(commitment)
    }

    /// Destroys what some events of a complaint added, or all that it has, and records that.
    pub fn erase_complaint(&mut self, id: &str, only: &[Seq], reason: &Text) -> Result<ComplaintShown> {
        let prefix = self.prefix()?;
        let file = complaint(&prefix, id)?.complaint;
        if let Some(seq) = only.iter().find(|seq| !file.items.iter().any(|item| item.seq == **seq)) {
            return Err(Error::NotFound(format!("#{seq} added nothing to {id}: see `complaint show`")));
        }
        let (going, staying): (Vec<_>, Vec<_>) = file
            .items
            .iter()
            .filter(|it| it.erased_by.is_none())
            .partition(|it| only.is_empty() || only.contains(&it.seq));
        if !going.is_empty() {
            let commitments = going.iter().map(|item| item.commitment).collect();
            self.step(&file.id, ComplaintStep::Erased { commitments, reason: reason.clone() })?;
        }
        let staying: Vec<_> = staying.iter().map(|item| stored_name(&file.id, item.commitment)).collect();
        let start = name_start(&file.id);
        for name in prefix.log().files()?.iter().filter(|name| name.starts_with(&start) && !staying.contains(name)) {
            self.erase_file(name)?;
        }
        complaint(&self.prefix()?, id)
    }
}
