//! Why the store cannot be used.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use rusqlite::ErrorCode;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} is in use by another pwsgw; stop that one, or give this one its own store.path")]
    InUse(PathBuf),
    #[error(
        "{path} has format {found}, from a newer pwsgw, and this one reads up to {known}; \
         run the newer one, or point store.path at another file"
    )]
    Newer { path: PathBuf, found: u32, known: u32 },
    #[error("{0} is another program's database; point store.path at another file")]
    Foreign(PathBuf),
    #[error("{path}: {cause} (store.path)")]
    File { path: PathBuf, cause: io::Error },
    /// Setting it aside would rename the device.
    #[error("it is not a regular file")]
    Device,
    #[error("it is corrupt: {0}")]
    Corrupt(String),
    #[error("{0}")]
    Sqlite(rusqlite::Error),
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let is_corrupt = matches!(
            error.sqlite_error_code(),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase)
        );
        if is_corrupt { Self::Corrupt(error.to_string()) } else { Self::Sqlite(error) }
    }
}

impl Error {
    /// Whether another process holds the database, and may yet let go of it.
    pub fn is_held(&self) -> bool {
        let is_busy = |code| matches!(code, ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked);
        match self {
            Self::Sqlite(error) => error.sqlite_error_code().is_some_and(is_busy),
            other => matches!(other, Self::InUse(_)),
        }
    }

    /// Whether the disk is full or failing, as opposed to the settings being wrong.
    pub fn is_disk_fault(&self) -> bool {
        const EIO: i32 = 5;
        match self {
            Self::File { cause, .. } => {
                matches!(
                    cause.kind(),
                    ErrorKind::StorageFull
                        | ErrorKind::ReadOnlyFilesystem
                        | ErrorKind::QuotaExceeded
                        | ErrorKind::FileTooLarge
                ) || cause.raw_os_error() == Some(EIO)
            }
            Self::Sqlite(_) | Self::Corrupt(_) | Self::Device => true,
            Self::InUse(_) | Self::Newer { .. } | Self::Foreign(_) => false,
        }
    }
}
