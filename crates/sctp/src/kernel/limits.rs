//! The host's limits, held against what the settings need.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use socket2::Socket;

use super::socket;
use crate::Settings;

/// Descriptors that the rest of the process is assumed to need.
const OTHER_DESCRIPTORS: usize = 64;

pub struct Limits {
    descriptors: u64,
    send_buffer: usize,
    receive_buffer: usize,
}

impl Limits {
    /// Raises the limit on descriptors as far as it goes, and tries the buffers on `probe`.
    pub fn find(probe: &Socket, settings: &Settings) -> std::io::Result<Self> {
        let maximum = getrlimit(Resource::Nofile).maximum;
        // If this is refused, the limit that stays is the one that is reported.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
        socket::set_send_buffer(probe, settings.max_message)?;
        Ok(Self {
            descriptors: getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX),
            send_buffer: probe.send_buffer_size()?,
            // The kernel doubles what was asked for, and offers half as the window.
            receive_buffer: probe.recv_buffer_size()? / 2,
        })
    }

    pub fn warnings(&self, settings: &Settings, associations: usize) -> Vec<String> {
        let Settings { max_message, receive_buffer, .. } = *settings;
        let needed = associations.saturating_add(OTHER_DESCRIPTORS);
        let mut warnings = Vec::new();
        if self.send_buffer < max_message {
            warnings.push(format!(
                "messages over {} bytes cannot be sent, and the largest allowed is {max_message}: \
                 set the sysctl net.core.wmem_max={max_message}",
                self.send_buffer
            ));
        }
        if self.receive_buffer < receive_buffer {
            warnings.push(format!(
                "the receive window is {} bytes, and receive_buffer asks for {receive_buffer}: \
                 set the sysctl net.core.rmem_max={receive_buffer}",
                self.receive_buffer
            ));
        }
        if self.descriptors < needed as u64 {
            warnings.push(format!(
                "RLIMIT_NOFILE allows {} open files, and {associations} associations need \
                 {needed}: raise it (LimitNOFILE under systemd, or ulimit -n)",
                self.descriptors
            ));
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_that_is_too_low_is_named_with_its_way_out() {
        let settings = Settings::default();
        let low = Limits { descriptors: 1024, send_buffer: 425_984, receive_buffer: 4096 };
        let warnings = low.warnings(&settings, 1000);
        assert!(warnings[0].contains("net.core.wmem_max=2097152"));
        assert!(warnings[1].contains("net.core.rmem_max=131072"));
        assert!(warnings[2].contains("allows 1024") && warnings[2].contains("need 1064"));

        let enough = Limits { descriptors: 1064, send_buffer: 2 << 20, receive_buffer: 128 << 10 };
        assert_eq!(enough.warnings(&settings, 1000), [""; 0]);
    }
}
