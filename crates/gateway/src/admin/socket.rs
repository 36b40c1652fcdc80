//! The socket's file. Its mode is all that guards the commands.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tokio::net::{UnixListener, UnixSocket};

use super::protocol::at_path;

const MODE: u32 = 0o660;

pub(super) struct Socket {
    pub listener: UnixListener,
    path: PathBuf,
    /// The device and inode of its file.
    identity: (u64, u64),
}

fn identity(path: &Path) -> io::Result<(u64, u64)> {
    fs::symlink_metadata(path).map(|file| (file.dev(), file.ino()))
}

impl Socket {
    /// It takes the place of one that a run before has left, and of nothing else.
    pub fn open(path: &Path) -> io::Result<Self> {
        if let Ok(file) = fs::symlink_metadata(path) {
            if !file.file_type().is_socket() {
                return Err(io::Error::other("a file that is no socket is in its place"));
            }
            match at_path(path, |path| std::os::unix::net::UnixStream::connect(path)) {
                Ok(_) => return Err(io::Error::other("another process listens on it")),
                Err(error) if error.kind() != io::ErrorKind::ConnectionRefused => {
                    return Err(error);
                }
                Err(_) => fs::remove_file(path)?,
            }
        }
        path.parent().map(fs::create_dir_all).transpose()?;
        let socket = UnixSocket::new_stream()?;
        at_path(path, |path| socket.bind(path))?;
        // Nobody can connect before it listens, whatever the umask has made of it.
        fs::set_permissions(path, Permissions::from_mode(MODE))?;
        Ok(Self { listener: socket.listen(64)?, path: path.to_owned(), identity: identity(path)? })
    }

    /// Whether its file is still there.
    pub fn is_in_place(&self) -> bool {
        identity(&self.path).is_ok_and(|own| own == self.identity)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if self.is_in_place() {
            let _ = fs::remove_file(&self.path);
        }
    }
}
