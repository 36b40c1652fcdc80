//! Tells systemd how the gateway is doing. The socket is made at the start and never waited for, so
//! that neither a lack of descriptors nor a slow listener stands in the watchdog's way.

use std::fmt::Write;
use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use sd_notify::NotifyState;

pub struct Systemd(Option<(UnixDatagram, SocketAddr)>);

impl Systemd {
    /// `NOTIFY_SOCKET` is a path, or `@` and an abstract name.
    pub fn find() -> Self {
        let Some(name) = std::env::var_os("NOTIFY_SOCKET").filter(|name| !name.is_empty()) else {
            return Self(None);
        };
        let open = || {
            let address = match name.as_bytes().strip_prefix(b"@") {
                Some(name) => SocketAddr::from_abstract_name(name)?,
                None => SocketAddr::from_pathname(&name)?,
            };
            let socket = UnixDatagram::unbound()?;
            socket.set_nonblocking(true).map(|()| (socket, address))
        };
        Self(open().inspect_err(complain).ok())
    }

    pub fn notify(&self, states: &[NotifyState<'_>]) {
        let Some((socket, address)) = &self.0 else { return };
        let mut message = String::new();
        states.iter().for_each(|state| _ = writeln!(message, "{state}"));
        let _ = socket.send_to_addr(message.as_bytes(), address).inspect_err(complain);
    }
}

fn complain(error: &io::Error) {
    tracing::warn!("systemd cannot be notified: {error} (NOTIFY_SOCKET)");
}
