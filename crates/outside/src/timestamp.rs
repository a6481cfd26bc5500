//! RFC 3161: asking for a time stamp of a checkpoint, and reading the reply.

use crate::authorities::{Authorities, Held};
use crate::http::{Address, excerpt};
use crate::{Fault, Result};
use cms::cert::CertificateChoices;
use cms::content_info::ContentInfo;
use cms::signed_data::{SignedData, SignerInfo};
use der::asn1::{Any, ObjectIdentifier, OctetString, Uint};
use der::{Decode, Encode, Sequence, Tag, Tagged};
use index_ledger_finance::Instant;
use ring::digest::{self, Algorithm};
use x509_cert::spki::AlgorithmIdentifierOwned;

const fn oid(dotted: &str) -> ObjectIdentifier {
    ObjectIdentifier::new_unwrap(dotted)
}

const SHA_256: ObjectIdentifier = oid("2.16.840.1.101.3.4.2.1");
const SHA_384: ObjectIdentifier = oid("2.16.840.1.101.3.4.2.2");
const SHA_512: ObjectIdentifier = oid("2.16.840.1.101.3.4.2.3");
const TST_INFO: ObjectIdentifier = oid("1.2.840.113549.1.9.16.1.4");
const CONTENT_TYPE: ObjectIdentifier = oid("1.2.840.113549.1.9.3");
const MESSAGE_DIGEST: ObjectIdentifier = oid("1.2.840.113549.1.9.4");
const SIGNING_CERTIFICATE: ObjectIdentifier = oid("1.2.840.113549.1.9.16.2.12");
const SIGNING_CERTIFICATE_V2: ObjectIdentifier = oid("1.2.840.113549.1.9.16.2.47");

#[derive(Sequence)]
struct MessageImprint {
    algorithm: AlgorithmIdentifierOwned,
    hash: OctetString,
}

#[derive(Sequence)]
struct TimeStampReq {
    version: u8,
    imprint: MessageImprint,
    nonce: Uint,
    wants_certificate: bool,
}

/// A request for a time stamp. It holds the note's hash, and nothing else of the ledger.
pub struct Request {
    /// As an authority takes it.
    pub bytes: Vec<u8>,
    nonce: Uint,
    note: String,
}

impl Request {
    pub fn new(note: &str) -> Result<Self> {
        let mut random = [0; 16];
        getrandom::fill(&mut random)
            .map_err(|cause| Fault::Unavailable(format!("the system gave no random bytes ({cause})")))?;
        let encode = || {
            let algorithm = AlgorithmIdentifierOwned { oid: SHA_256, parameters: Some(Any::null()) };
            let hash = OctetString::new(digest::digest(&digest::SHA256, note.as_bytes()).as_ref())?;
            let (imprint, nonce) = (MessageImprint { algorithm, hash }, Uint::new(&random)?);
            let bytes = TimeStampReq { version: 1, imprint, nonce: nonce.clone(), wants_certificate: true }.to_der()?;
            Ok(Self { bytes, nonce, note: note.to_owned() })
        };
        encode().map_err(malformed)
    }

    /// The reply of the authority at an address, if that answers this very request and is trusted.
    pub fn send(&self, address: &Address, trusted: &Authorities, now: Instant) -> Result<Vec<u8>> {
        let (status, reply) = address.post("application/timestamp-query", &self.bytes)?;
        if status != 200 {
            return Err(Fault::Unavailable(format!("{address} answered {status}: {}", excerpt(&reply))));
        }
        let stamp = TimeStamp::trusted(&reply, &self.note, trusted, now)
            .map_err(|fault| Fault::Failed(format!("{address}: {fault}")))?;
        if stamp.nonce.as_ref() != Some(&self.nonce) {
            return Err(Fault::Failed(format!("{address} answered another request than this one")));
        }
        Ok(reply)
    }
}

/// An authority's signed word that a note existed at a time.
pub struct TimeStamp {
    pub time: Instant,
    /// The subject of the certificate that signed.
    pub authority: String,
    nonce: Option<Uint>,
    signer: Held,
    carried: Vec<Held>,
}

fn malformed(cause: der::Error) -> Fault {
    Fault::Malformed(format!(
        "this is not an RFC 3161 time stamp in DER ({cause}): give the authority's reply as it came"
    ))
}

fn failed(cause: &str) -> Fault {
    Fault::Failed(format!("the time stamp {cause}"))
}

fn algorithm(identifier: &AlgorithmIdentifierOwned) -> Result<&'static Algorithm> {
    match identifier.oid {
        SHA_256 => Ok(&digest::SHA256),
        SHA_384 => Ok(&digest::SHA384),
        SHA_512 => Ok(&digest::SHA512),
        other => Err(failed(&format!("uses the hash {other}, and only SHA-256, SHA-384 and SHA-512 are accepted"))),
    }
}

/// The parts of a sequence. Several of RFC 3161's have optional ones that are of no interest here.
fn parts(sequence: &Any) -> Result<Vec<Any>> {
    sequence.decode_as().map_err(malformed)
}

impl TimeStamp {
    /// Reads a stamp of a note, signed by a certificate that it carries. Anyone can make such a certificate, so this
    /// says nothing of who the authority is.
    pub fn untrusted(reply: &[u8], note: &str) -> Result<Self> {
        Self::read(reply, note, &[])
    }

    /// Reads a stamp of a note, signed by an authority that is trusted.
    pub fn trusted(reply: &[u8], note: &str, trusted: &Authorities, now: Instant) -> Result<Self> {
        let stamp = Self::read(reply, note, &trusted.certificates)?;
        trusted.vouch_for(&stamp.signer, &stamp.carried, stamp.time, now)?;
        Ok(stamp)
    }

    fn read(reply: &[u8], note: &str, known: &[Held]) -> Result<Self> {
        let signed: SignedData = token_in(reply)?.content.decode_as().map_err(malformed)?;
        let content =
            signed.encap_content_info.econtent.as_ref().filter(|_| signed.encap_content_info.econtent_type == TST_INFO);
        let content = content.ok_or_else(|| failed("holds something else than a time"))?.value();
        let [signature] = signed.signer_infos.0.as_slice() else { return Err(failed("must have just one signature")) };
        let carried = signed.certificates.iter().flat_map(|set| set.0.iter()).filter_map(|choice| match choice {
            CertificateChoices::Certificate(certificate) => Some(Held::new(certificate.to_der().ok()?).ok()?),
            CertificateChoices::Other(_) => None,
        });
        let carried: Vec<_> = carried.collect();
        let signer = signer_of(signature, content, carried.iter().chain(known))?.clone();

        let fields = parts(&Any::from_der(content).map_err(malformed)?)?;
        let [_version, _policy, imprint, _serial, time, optional @ ..] = &fields[..] else {
            return Err(failed("is cut short"));
        };
        check_imprint(&imprint.decode_as().map_err(malformed)?, note)?;
        Ok(Self {
            time: generalised_time(time).ok_or_else(|| failed("has no readable time"))?,
            authority: signer.subject(),
            nonce: optional.iter().find(|field| field.tag() == Tag::Integer).and_then(|nonce| nonce.decode_as().ok()),
            signer,
            carried,
        })
    }
}

/// The token of a reply, or a bare token.
fn token_in(reply: &[u8]) -> Result<ContentInfo> {
    if let Ok(token) = ContentInfo::from_der(reply) {
        return Ok(token);
    }
    let whole = parts(&Any::from_der(reply).map_err(malformed)?)?;
    let status = parts(whole.first().ok_or_else(|| failed("is empty"))?)?;
    match (status.first().and_then(|code| code.decode_as::<u8>().ok()), whole.get(1)) {
        (Some(0 | 1), Some(token)) => token.decode_as().map_err(malformed),
        _ => {
            let texts = status.get(1).and_then(|texts| parts(texts).ok()).unwrap_or_default();
            let said = texts.first().map_or("it gave no reason".to_owned(), |text| excerpt(text.value()));
            Err(failed(&format!("was refused by the authority: {said}")))
        }
    }
}

/// The certificate that the signed attributes name, if it signed them and they are of this content (RFC 5652, 5.4).
fn signer_of<'a>(
    signature: &SignerInfo,
    content: &[u8],
    mut candidates: impl Iterator<Item = &'a Held>,
) -> Result<&'a Held> {
    let attributes = signature.signed_attrs.as_ref().ok_or_else(|| failed("has no signed attributes"))?;
    let attribute = |wanted| attributes.iter().find(|it| it.oid == wanted).and_then(|it| it.values.get(0));
    let digest = digest::digest(algorithm(&signature.digest_alg)?, content);
    if attribute(MESSAGE_DIGEST).map(Any::value) != Some(digest.as_ref())
        || attribute(CONTENT_TYPE).and_then(|it| it.decode_as().ok()) != Some(TST_INFO)
    {
        return Err(failed("has been altered since it was signed"));
    }
    let named = attribute(SIGNING_CERTIFICATE_V2).or(attribute(SIGNING_CERTIFICATE)).and_then(certificate_hash);
    let named = named.ok_or_else(|| failed("does not name the certificate that signed it"))?;
    // SHA-1 only picks among certificates here. The signature and the chain of trust never rest on it.
    let hashes = [&digest::SHA1_FOR_LEGACY_USE_ONLY, &digest::SHA256, &digest::SHA384, &digest::SHA512];
    let is_named = |held: &&Held| hashes.iter().any(|hash| digest::digest(hash, &held.der).as_ref() == named.value());
    let signer = candidates.find(is_named).ok_or_else(|| failed("does not carry the certificate that signed it"))?;
    if !signer.has_signed(&attributes.to_der().map_err(malformed)?, signature.signature.as_bytes()) {
        return Err(failed("has a signature that is not valid, or is of a kind that cannot be checked"));
    }
    Ok(signer)
}

/// RFC 5035: the hash of the first certificate that the attribute lists.
fn certificate_hash(attribute: &Any) -> Option<Any> {
    let first = |sequence: &Any| parts(sequence).ok()?.into_iter().next();
    parts(&first(&first(attribute)?)?).ok()?.into_iter().find(|part| part.tag() == Tag::OctetString)
}

/// Witnesses may have added their signatures to the note since it was stamped.
fn check_imprint(imprint: &MessageImprint, note: &str) -> Result<()> {
    let (text, signatures) = note.split_at(note.rfind("\n\n").map_or(note.len(), |end| end + 2));
    let mut hash = digest::Context::new(algorithm(&imprint.algorithm)?);
    hash.update(text.as_bytes());
    for line in signatures.split_inclusive('\n') {
        hash.update(line.as_bytes());
        if hash.clone().finish().as_ref() == imprint.hash.as_bytes() {
            return Ok(());
        }
    }
    Err(failed("is of something else than this checkpoint"))
}

/// `YYYYMMDDhhmmss[.fraction]Z`. Certificates may have no fraction, so their parser refuses one.
fn generalised_time(field: &Any) -> Option<Instant> {
    let text = std::str::from_utf8(field.value()).ok().filter(|_| field.tag() == Tag::GeneralizedTime)?;
    let part = |from: usize, to: usize| text.get(from..to);
    let (date, time) = ([part(0, 4)?, part(4, 6)?, part(6, 8)?], [part(8, 10)?, part(10, 12)?, text.get(12..)?]);
    format!("{}T{}", date.join("-"), time.join(":")).parse().ok().filter(|_| text.ends_with('Z'))
}
