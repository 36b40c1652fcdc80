//! The password, and the files that it may come from.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fmt};

use crate::error::Error;

const CREDENTIAL: &str = "pool.password";
const MAX_BYTES: u64 = 16 * 1024;

/// Bytes, because PostgreSQL does not ask for UTF-8.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Password(pub Vec<u8>);

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

impl Password {
    /// From `file` if there is one, or else from the systemd credential if that exists.
    pub async fn load(file: Option<&Path>, limit: Duration) -> Result<Option<Self>, Error> {
        let Some(path) = file.map(Path::to_owned).or_else(credential) else { return Ok(None) };
        // A slow disk must not hold up the runtime's only thread.
        let reading = tokio::task::spawn_blocking({
            let path = path.clone();
            move || Self::read(&path)
        });
        let read = match tokio::time::timeout(limit, reading).await {
            Ok(joined) => joined.unwrap_or_else(|cause| Err(cause.into())),
            Err(elapsed) => Err(elapsed.into()),
        };
        match read {
            Ok(password) => Ok(Some(password)),
            Err(cause) if file.is_none() && cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(Error::Password { path, cause }),
        }
    }

    fn read(path: &Path) -> io::Result<Self> {
        let bytes = read_small_file(path, MAX_BYTES)?;
        let line = bytes.strip_suffix(b"\r\n").or(bytes.strip_suffix(b"\n")).unwrap_or(&bytes);
        if line.is_empty() {
            return Err(io::Error::other("it is empty"));
        }
        Ok(Self(line.to_vec()))
    }
}

fn credential() -> Option<PathBuf> {
    let directory = env::var_os("CREDENTIALS_DIRECTORY").filter(|name| !name.is_empty())?;
    Some(Path::new(&directory).join(CREDENTIAL))
}

/// Refuses a pipe or a device, which could keep a thread for ever at each attempt.
pub(crate) fn read_small_file(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    if File::open(path)?.take(max_bytes + 1).read_to_end(&mut bytes)? as u64 > max_bytes {
        return Err(io::Error::other(format!("it has more than {max_bytes} bytes")));
    }
    Ok(bytes)
}
