//! The lock file beside the database. It keeps a second instance out, and after a clean shutdown
//! it holds the database's seal. The seal is not in the database alone, because a full disk
//! would keep us from removing it there. While records cannot be written it holds a mark for that.

use std::fs::{File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::error::Error;

/// A hole in the file, which takes no room on the disk.
pub(crate) const FAULT_MARK: &[u8] = &[0];

pub(crate) struct Lock(File);

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Lock {
    /// Also returns the seal that the file held.
    pub fn take(database: &Path) -> Result<(Self, Vec<u8>), Error> {
        let path = with_suffix(database, ".lock");
        let failed = |cause| Error::File { path: path.clone(), cause };
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(failed)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse(database.to_owned()),
            TryLockError::Error(cause) => failed(cause),
        })?;
        let mut seal = Vec::new();
        (&mut file).take(256).read_to_end(&mut seal).map_err(failed)?;
        // This frees the room that the last run has kept here for the log.
        let _ = file.set_len(seal.len() as u64);
        Ok((Self(file), seal))
    }

    pub fn file(&self) -> &File {
        &self.0
    }

    /// As far as the disk still allows.
    pub fn mark_fault(&self, has_fault: bool) {
        let length = if has_fault { FAULT_MARK.len() } else { 0 };
        let _ = self.0.set_len(0).and_then(|()| self.0.set_len(length as u64));
    }

    pub fn set_seal(&mut self, seal: &[u8]) -> std::io::Result<()> {
        self.0.set_len(0)?;
        self.0.rewind()?;
        self.0.write_all(seal)?;
        self.0.sync_all()
    }
}
