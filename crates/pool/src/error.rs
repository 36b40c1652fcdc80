//! Why the database cannot be used, in one line.

use std::error::Error as _;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use rustls::CertificateError;
use tokio_postgres::error::{DbError, SqlState};

/// A server's message can quote a whole row.
const MAX_MESSAGE_CHARS: usize = 500;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text quotes nothing that could be a password.
    #[error("the PostgreSQL URL {0}")]
    Url(String),
    #[error("cannot read the password from {path:?}: {cause}")]
    Password { path: PathBuf, cause: io::Error },
    /// Each host, with its cause.
    #[error("cannot connect to PostgreSQL: {0}")]
    Connect(String),
    #[error("PostgreSQL: {}", describe(.0))]
    Database(tokio_postgres::Error),
    #[error("PostgreSQL at {host} has not answered within {seconds} s")]
    Hung { host: String, seconds: u64 },
    #[error("the connection to PostgreSQL at {host} has ended: {cause}")]
    Ended { host: String, cause: String },
    #[error(
        "the pool's database has schema version {found}, which needs a later release than this one of \
         version {known}; upgrade this member"
    )]
    Newer { found: i32, known: i32 },
    #[error("the pool's database has lost entries of this member, which are shipped again")]
    Lost,
    #[error("the outbox cannot be read: {0}")]
    Outbox(String),
}

impl From<pwsgw_store::Error> for Error {
    fn from(error: pwsgw_store::Error) -> Self {
        Self::Outbox(error.to_string())
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Database(error)
    }
}

impl Error {
    /// The SQLSTATE, if the server refused a statement.
    pub fn code(&self) -> Option<&SqlState> {
        match self {
            Self::Database(error) => error.code(),
            _ => None,
        }
    }

    /// Whether the server has refused a statement for a value in it or in a row, and always will.
    pub(crate) fn is_of_a_value(&self) -> bool {
        let lasting = ["22", "23514", "54", "XX001"];
        self.code().is_some_and(|code| lasting.iter().any(|it| code.code().starts_with(it)))
    }
}

/// The `Display` of tokio-postgres gives only the kind, such as "db error".
pub(crate) fn describe(error: &tokio_postgres::Error) -> String {
    if let Some(refusal) = error.as_db_error() {
        return describe_refusal(refusal);
    }
    let Some(cause) = error.source() else { return one_line(&error.to_string()) };
    if let Some(cause) = cause.downcast_ref::<io::Error>().and_then(describe_io) {
        return one_line(&cause);
    }
    // These have no type of their own.
    match cause.to_string().as_str() {
        "password missing" => "asks for a password, and none is set".to_owned(),
        "server does not support TLS" => {
            "does not offer TLS (set ssl = on there, or write sslmode=disable)".to_owned()
        }
        cause => one_line(&format!("{error}: {cause}")),
    }
}

fn describe_refusal(refusal: &DbError) -> String {
    let parts = [Some(refusal.message()), refusal.detail(), refusal.hint()];
    let parts: Vec<&str> = parts.into_iter().flatten().collect();
    let said =
        format!("{}, SQLSTATE {}", one_line(&parts.join(": ")), one_line(refusal.code().code()));
    if *refusal.code() == SqlState::INVALID_PASSWORD {
        format!("password rejected ({said})")
    } else {
        said
    }
}

fn describe_io(error: &io::Error) -> Option<String> {
    if let Some(tls) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
        return Some(describe_tls(tls));
    }
    let text = match error.kind() {
        ErrorKind::ConnectionRefused => "connection refused",
        ErrorKind::NotFound => "no such socket",
        ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => "unreachable",
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
            "connection closed by the server"
        }
        _ => return None,
    };
    Some(text.to_owned())
}

fn describe_tls(error: &rustls::Error) -> String {
    use CertificateError::*;
    let rustls::Error::InvalidCertificate(fault) = error else {
        return format!("TLS failed ({error})");
    };
    match fault {
        // The last is what a CA with the right name and another kind of key gives.
        UnknownIssuer | BadSignature | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            "certificate not trusted (point sslrootcert at the CA that signed it)".to_owned()
        }
        NotValidForName | NotValidForNameContext { .. } => {
            format!("certificate not for this name (its subjectAltName must have it: {fault})")
        }
        Expired | ExpiredContext { .. } => "certificate expired (renew it)".to_owned(),
        // What `openssl req -x509` makes by default. rustls does not export the type.
        Other(other) if other.to_string().contains("CaUsedAsEndEntity") => {
            "certificate not trusted (it is a CA's; give the server one with CA:FALSE)".to_owned()
        }
        UnsupportedSignatureAlgorithmContext { .. } => {
            "certificate not trusted (its signature is of a kind that is not supported)".to_owned()
        }
        _ => format!("certificate not trusted ({fault})"),
    }
}

/// A server's words, made safe for a log line.
pub(crate) fn one_line(text: &str) -> String {
    let end = text.char_indices().nth(MAX_MESSAGE_CHARS).map_or(text.len(), |(at, _)| at);
    let line = pwsgw_proto::text::escape(&text.as_bytes()[..end]);
    if end < text.len() { line + "..." } else { line }
}
