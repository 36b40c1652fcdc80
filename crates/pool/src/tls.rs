//! TLS that always checks the server's certificate.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::password::read_small_file;

const MAX_PEM_BYTES: u64 = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Disable,
    VerifyCa,
    VerifyFull,
}

#[derive(Clone)]
pub(crate) struct Files {
    /// `None` for the system's.
    pub roots: Option<PathBuf>,
    /// The client's certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl Files {
    /// Blocks while it reads. An error quotes no file, since a key may stand in any of them.
    pub fn load(&self, mode: Mode) -> Result<MakeRustlsConnect, String> {
        let roots = self.roots.as_deref().map_or_else(system_roots, roots_in)?;
        // rustls deprecates ring for its lack of post-quantum algorithms. Its other provider
        // would add a large C library to the build.
        #[allow(deprecated)]
        let provider = crypto::ring::default_provider();
        let algorithms = provider.signature_verification_algorithms;
        let builder = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .map_err(|cause| cause.to_string())?;
        let builder = if mode == Mode::VerifyCa {
            let verifier = Arc::new(ChainOnly { roots, algorithms });
            builder.dangerous().with_custom_certificate_verifier(verifier)
        } else {
            builder.with_root_certificates(roots)
        };
        let config = match &self.identity {
            Some((certificate, key)) => builder
                .with_client_auth_cert(certificates_in("sslcert", certificate)?, key_in(key)?)
                .map_err(|cause| {
                    format!("sslcert {certificate:?} cannot be used with sslkey {key:?} ({cause})")
                })?,
            None => builder.with_no_client_auth(),
        };
        Ok(MakeRustlsConnect::new(config))
    }
}

fn system_roots() -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err("this system trusts no CA (install ca-certificates, or set sslrootcert)".into());
    }
    Ok(roots)
}

fn roots_in(path: &Path) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates_in("sslrootcert", path)?);
    if roots.is_empty() {
        return Err(format!("sslrootcert {path:?} holds no usable certificate"));
    }
    Ok(roots)
}

fn certificates_in(parameter: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let pem = read(parameter, path)?;
    let all = CertificateDer::pem_slice_iter(&pem).collect::<Result<Vec<_>, _>>().ok();
    all.filter(|all| !all.is_empty())
        .ok_or_else(|| format!("{parameter} {path:?} holds no certificate in PEM form"))
}

fn key_in(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    PrivateKeyDer::from_pem_slice(&read("sslkey", path)?)
        .map_err(|_| format!("sslkey {path:?} holds no unencrypted key in PEM form"))
}

fn read(parameter: &str, path: &Path) -> Result<Vec<u8>, String> {
    read_small_file(path, MAX_PEM_BYTES)
        .map_err(|cause| format!("cannot read {parameter} {path:?}: {cause}"))
}

/// `verify-ca`: all the usual checks but that of the name.
#[derive(Debug)]
struct ChainOnly {
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for ChainOnly {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let parsed = ParsedCertificate::try_from(certificate)?;
        let Self { roots, algorithms } = self;
        verify_server_cert_signed_by_trust_anchor(
            &parsed,
            roots,
            intermediates,
            now,
            algorithms.all,
        )?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
