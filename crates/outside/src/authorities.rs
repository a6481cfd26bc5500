//! The time-stamping authorities that a verifier trusts.

use crate::{Fault, Result};
use der::Decode;
use der::asn1::ObjectIdentifier;
use index_ledger_finance::Instant;
use rustls_pki_types::{CertificateDer, UnixTime, pem::PemObject};
use std::time::Duration;
use webpki::{ALL_VERIFICATION_ALGS, EndEntityCert, KeyUsage, anchor_from_trusted_cert};
use x509_cert::{Certificate, ext::pkix::ExtendedKeyUsage, time::Time};

static TIME_STAMPING: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.8");

/// A certificate, as its bytes and as its fields.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub der: CertificateDer<'static>,
    fields: Certificate,
}

fn since_1970(time: Instant) -> Duration {
    Duration::from_nanos(time.nanos().try_into().unwrap_or(0))
}

impl Held {
    pub fn new(der: Vec<u8>) -> der::Result<Self> {
        Ok(Self { fields: Certificate::from_der(&der)?, der: der.into() })
    }

    pub fn subject(&self) -> String {
        self.fields.tbs_certificate.subject.to_string()
    }

    pub fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        let Ok(certificate) = EndEntityCert::try_from(&self.der) else { return false };
        ALL_VERIFICATION_ALGS.iter().any(|kind| certificate.verify_signature(*kind, message, signature).is_ok())
    }

    fn is_for_time_stamping(&self) -> bool {
        matches!(self.fields.tbs_certificate.get::<ExtendedKeyUsage>(), Ok(Some((_, usages))) if usages.0.contains(&TIME_STAMPING))
    }

    fn period(&self) -> (Time, Time) {
        let validity = self.fields.tbs_certificate.validity;
        (validity.not_before, validity.not_after)
    }

    fn is_valid_at(&self, time: Instant) -> bool {
        let (from, to) = self.period();
        (from.to_unix_duration()..=to.to_unix_duration()).contains(&since_1970(time))
    }
}

fn in_words(cause: &webpki::Error) -> String {
    use webpki::Error::{
        UnknownIssuer, UnsupportedSignatureAlgorithmContext, UnsupportedSignatureAlgorithmForPublicKeyContext,
    };
    match cause {
        UnknownIssuer => "none of those certificates issued it, or is still valid".into(),
        UnsupportedSignatureAlgorithmContext(_) | UnsupportedSignatureAlgorithmForPublicKeyContext(_) => {
            "its issuer's signature is of a kind that cannot be checked: give its own certificate".into()
        }
        other => other.to_string(),
    }
}

/// Certificates of authorities, or of those who issue them.
#[derive(Clone, Debug)]
pub struct Authorities {
    pub(crate) certificates: Vec<Held>,
    /// Whether a stamp still counts once a certificate behind it has expired. Its key may since have been left unguarded.
    pub accept_expired: bool,
}

impl Authorities {
    /// Any number of certificates in PEM, or one in DER.
    pub fn read(file: &[u8]) -> Result<Self> {
        let mut encoded: Vec<_> =
            CertificateDer::pem_slice_iter(file).map(|it| it.map(|der| der.to_vec()).unwrap_or_default()).collect();
        if encoded.is_empty() {
            encoded.push(file.to_vec());
        }
        let certificates = encoded.into_iter().map(Held::new).collect::<der::Result<_>>();
        let wrong = |_| {
            Fault::Malformed(
                "this is not an X.509 certificate in PEM or DER: give the authority's, or its issuer's".into(),
            )
        };
        Ok(Self { certificates: certificates.map_err(wrong)?, accept_expired: false })
    }

    /// These and some more.
    pub fn and(mut self, more: Self) -> Self {
        self.certificates.extend(more.certificates);
        self
    }

    /// Checks that a certificate could stamp at a time, and is trusted itself or leads to one that is.
    pub(crate) fn vouch_for(&self, signer: &Held, carried: &[Held], time: Instant, now: Instant) -> Result<()> {
        let failed =
            |cause: String| Fault::Failed(format!("the time stamp's authority, {}, {cause}", signer.subject()));
        if !signer.is_for_time_stamping() {
            return Err(failed("has a certificate that is not for time-stamping".into()));
        }
        if !signer.is_valid_at(time) {
            let (from, to) = signer.period();
            return Err(failed(format!(
                "had a certificate that was expired or not yet valid at {time}: it runs from {from} to {to}"
            )));
        }
        self.find_path(signer, carried, time)
            .map_err(|cause| failed(format!("is not trusted by --authority ({})", in_words(&cause))))?;
        // A stamp from a clock that is a little ahead is no older than now.
        let now = now.max(time);
        if !self.accept_expired && (!signer.is_valid_at(now) || self.find_path(signer, carried, now).is_err()) {
            return Err(failed(format!(
                "was trusted at {time}, but a certificate behind it has since expired. If you know that its key was \
                 never exposed, give --accept-expired"
            )));
        }
        Ok(())
    }

    fn find_path(&self, signer: &Held, carried: &[Held], time: Instant) -> std::result::Result<(), webpki::Error> {
        if self.certificates.iter().any(|trusted| trusted.der == signer.der) {
            return Ok(());
        }
        let valid = self.certificates.iter().filter(|trusted| trusted.is_valid_at(time));
        let anchors: Vec<_> = valid.filter_map(|trusted| anchor_from_trusted_cert(&trusted.der).ok()).collect();
        let intermediates: Vec<_> = carried.iter().map(|it| it.der.clone()).collect();
        // An issuer need not list the purpose. That the signer does has been checked.
        let (time, usage) =
            (UnixTime::since_unix_epoch(since_1970(time)), KeyUsage::required_if_present(TIME_STAMPING.as_bytes()));
        let certificate = EndEntityCert::try_from(&signer.der)?;
        certificate.verify_for_usage(ALL_VERIFICATION_ALGS, &anchors, &intermediates, time, usage, None, None).map(drop)
    }
}
