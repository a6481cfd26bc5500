//! TLS as libpq's `sslmode` defines it.

use std::env;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use postgres::config::SslMode;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::{LogError, Result};

const SYSTEM: &str = "system";

#[derive(Default)]
pub(super) struct Tls {
    mode: Option<String>,
    roots: Option<PathBuf>,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
}

impl Tls {
    pub fn from_environment() -> Self {
        let roots = env::home_dir().map(|home| home.join(".postgresql/root.crt")).filter(|path| path.exists());
        let mut tls = Self { roots, ..Self::default() };
        for name in ["sslmode", "sslrootcert", "sslcert", "sslkey"] {
            if let Ok(value) = env::var(format!("PG{}", name.to_uppercase())) {
                tls.set(name, &value);
            }
        }
        tls
    }

    /// Takes a parameter of the URL, and says whether it was one of its own.
    pub fn set(&mut self, name: &str, value: &str) -> bool {
        match name {
            "sslmode" => self.mode = Some(value.into()),
            "sslrootcert" => self.roots = Some(value.into()),
            "sslcert" => self.certificate = Some(value.into()),
            "sslkey" => self.key = Some(value.into()),
            _ => return false,
        }
        true
    }

    fn trusts_system(&self) -> bool {
        self.roots.as_deref() == Some(Path::new(SYSTEM))
    }

    fn mode_name(&self) -> &str {
        self.mode.as_deref().unwrap_or(if self.trusts_system() { "verify-full" } else { "prefer" })
    }

    pub fn mode(&self) -> Result<SslMode> {
        let refuse = |why: &str| Err(LogError::Invalid(why.into()));
        match self.mode_name() {
            "verify-full" => Ok(SslMode::Require),
            // Anyone can get a certificate from a public authority, so only its name means anything.
            _ if self.trusts_system() => refuse("sslrootcert=system needs sslmode=verify-full"),
            "verify-ca" if self.roots.is_none() => refuse("sslmode=verify-ca needs sslrootcert=FILE"),
            "verify-ca" | "require" => Ok(SslMode::Require),
            "prefer" | "allow" => Ok(SslMode::Prefer),
            "disable" => Ok(SslMode::Disable),
            _ => refuse("sslmode is one of disable, allow, prefer, require, verify-ca and verify-full"),
        }
    }

    pub fn connector(&self) -> Result<MakeRustlsConnect> {
        let checks_name = self.mode_name() == "verify-full";
        let authorities = match &self.roots {
            Some(path) if !self.trusts_system() && self.mode()? == SslMode::Require => Some(certificates(path)?),
            _ => checks_name.then(|| rustls_native_certs::load_native_certs().certs),
        };
        #[allow(deprecated, reason = "the other provider adds post-quantum key exchange, and minutes to every build")]
        let provider = ring::default_provider();
        let verifier = Verifier { authorities, checks_name, algorithms: provider.signature_verification_algorithms };
        let refused = |cause: rustls::Error| LogError::Invalid(format!("cannot set up TLS: {cause}"));
        let builder = ClientConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
        let builder = builder.map_err(refused)?.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match (&self.certificate, &self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let key = PrivateKeyDer::from_pem_file(key).map_err(|_| unreadable(key, "no private key found"))?;
                builder.with_client_auth_cert(certificates(certificate)?, key).map_err(refused)?
            }
            _ => return Err(LogError::Invalid("give both sslcert and sslkey, or neither".into())),
        };
        config.alpn_protocols = vec![b"postgresql".into()];
        Ok(MakeRustlsConnect::new(config))
    }
}

fn unreadable(path: &Path, cause: impl Display) -> LogError {
    LogError::Invalid(format!("cannot use {} for TLS: {cause}; give a readable PEM file", path.display()))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unreadable(path, "no certificate found")),
        outcome => outcome.map_err(|cause| unreadable(path, cause)),
    }
}

#[derive(Debug)]
struct Verifier {
    /// None if the mode encrypts without asking who the server is.
    authorities: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        server: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Some(authorities) = &self.authorities {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(authorities.iter().cloned());
            let server = ParsedCertificate::try_from(server)?;
            verify_server_cert_signed_by_trust_anchor(&server, &roots, intermediates, now, self.algorithms.all)?;
            if self.checks_name {
                verify_server_name(&server, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, server, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        server: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, server, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
