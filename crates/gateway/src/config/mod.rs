//! The settings: a TOML file with environment variables laid over it, checked as a whole.

mod addresses;
mod consistency;
mod fault;
mod file;
mod forms;
mod hosts;
mod keys;
mod layers;
mod sections;
mod values;
mod warnings;

use std::fmt::{self, Display, Formatter};
use std::io::Read;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

pub use fault::{Error, Fault, Place};
pub use file::decode_text;
pub use forms::{CbcIndications, LogFormat};
use hosts::Named;
pub use hosts::{Hosts, LISTENERS};
use layers::Layers;
pub use sections::*;
pub use values::Share;
pub(crate) use values::{range_as_text, tais_as_text};

/// What runs when no file is given: safe on any host, and enough for the simulators.
const BUILT_IN: &str = r#"
mme = { plmns = "001-01", group_id = 32769, code = 250 }
sctp = { stack = "udp" }
cbc = { name = "primary", addresses = "127.0.0.1", status_extension = true }
"#;

/// Far above any real file. It ends the reading of a device or a database named by mistake.
const MAX_FILE_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    File(PathBuf),
    /// Loopback only, the `udp` stack, PLMN 001-01 and one CBC at 127.0.0.1.
    BuiltIn,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    pub config: Config,
    /// What is allowed and likely a mistake, each with its line and key.
    pub warnings: Vec<String>,
}

impl Source {
    /// Reads the settings, with this process's `PWSGW_` variables laid over them.
    pub fn load(&self) -> Result<Config, Error> {
        Ok(self.load_resolving(LISTENERS)?.config)
    }

    /// The same, with these variables in place of the process's.
    pub fn load_with(&self, variables: &[(String, String)]) -> Result<Config, Error> {
        Ok(self.read(variables, LISTENERS)?.config)
    }

    /// Like `load`, but looks up the names in `listen` only for these of the [`LISTENERS`].
    pub fn load_resolving(&self, sections: &[&str]) -> Result<Loaded, Error> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        self.read(&variables.collect::<Vec<_>>(), sections)
    }

    /// Where the inventory is. A relative path is beside the settings file.
    pub fn inventory_path(&self, config: &Config) -> Option<PathBuf> {
        config.inventory.path.as_deref().map(|path| self.beside(path))
    }

    pub(crate) fn beside(&self, path: &Path) -> PathBuf {
        let directory = if let Self::File(file) = self { file.parent() } else { None };
        directory.unwrap_or(Path::new("")).join(path)
    }

    fn read(&self, variables: &[(String, String)], resolved: &[&str]) -> Result<Loaded, Error> {
        let bytes = match self {
            Self::File(path) => {
                read_file(path).map_err(|cause| Error::Read { path: path.clone(), cause })?
            }
            Self::BuiltIn => BUILT_IN.into(),
        };
        let file = self.to_string();
        let (config, layers) = parse(&bytes, variables, resolved)
            .map_err(|faults| Error::Invalid { file: file.clone(), faults })?;
        let warnings = warnings::check(&config, &layers, |path| self.beside(path));
        Ok(Loaded { config, warnings: warnings.iter().map(|it| it.in_file(&file)).collect() })
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::BuiltIn => f.write_str("the built-in settings"),
        }
    }
}

/// Where a relative `store.path` or `admin.socket` is: in systemd's state directory, or else in the
/// working directory.
pub fn in_state_directory(path: &Path) -> PathBuf {
    // systemd separates several state directories with colons.
    let directory = std::env::var("STATE_DIRECTORY").unwrap_or_default();
    Path::new(directory.split(':').next().unwrap_or_default()).join(path)
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(std::io::Error::other("it is larger than 4 MiB, so it is not a settings file"));
    }
    Ok(bytes)
}

fn parse(
    bytes: &[u8],
    variables: &[(String, String)],
    resolved: &[&str],
) -> Result<(Config, Layers), Vec<Fault>> {
    let file = file::parse(&decode_text(bytes)).map_err(|fault| vec![fault])?;
    let mut faults = Vec::new();
    let layers = Layers::new(file, variables, &mut faults);
    keys::check(&layers, &mut faults);
    let hosts = Hosts::find(&layers.merged, resolved, &mut faults);
    if faults.is_empty() {
        let config = config::Value::from(layers.merged.clone()).try_deserialize::<Config>();
        let config = config.map_err(|it| vec![Fault::new(Place::Absent, "", it.to_string())])?;
        let config = config.listening_on(hosts);
        faults = consistency::check(&config, &layers);
        if faults.is_empty() {
            return Ok((config, layers));
        }
    }
    faults.sort_by(|a, b| a.place.cmp(&b.place));
    Err(faults)
}

impl Config {
    /// Reads a file's bytes with `variables` laid over them, or gives every fault in order.
    pub fn parse(bytes: &[u8], variables: &[(String, String)]) -> Result<Self, Vec<Fault>> {
        Ok(parse(bytes, variables, LISTENERS)?.0)
    }

    /// Puts what the names and zones stand for into each `listen`.
    fn listening_on(mut self, hosts: Hosts) -> Self {
        for (section, listen) in
            [("sbcap", &mut self.sbcap.listen), ("s1ap", &mut self.s1ap.listen)]
        {
            for &(address, _) in hosts.found(section) {
                if !listen.contains(&address) {
                    listen.push(address);
                }
            }
        }
        if let Some(&(address, zone)) = hosts.found("http").first() {
            self.http.listen.set_ip(address);
            if let SocketAddr::V6(listen) = &mut self.http.listen {
                listen.set_scope_id(zone);
            }
        }
        Self { hosts, ..self }
    }

    /// The settings in force after a reload, and the changed keys that wait for a restart.
    pub fn reloaded(&self, new: Self) -> (Self, Vec<String>) {
        let mut next = self.clone();
        take_reloadable(&mut next, &new);
        // The new file may raise the limit too, but that waits for a restart.
        for cbc in &mut next.cbcs {
            cbc.max_message_bytes = cbc.max_message_bytes.min(self.limits.max_message_bytes);
        }
        let (running, wanted, mut waiting) = (next.table(), new.table(), Vec::new());
        for (section, keys) in KEYS.iter().filter(|(section, _)| *section != "cbc") {
            for key in *keys {
                // Names are looked up only at the start, so they are compared as they are written.
                let is_same = match new.hosts.0.get(section).filter(|_| *key == "listen") {
                    Some(new) => {
                        self.hosts.0.get(section).is_some_and(|it| it.written == new.written)
                    }
                    None => running[section][key] == wanted[section][key],
                };
                if !is_same {
                    waiting.push(format!("{section}.{key}"));
                }
            }
        }
        (next, waiting)
    }

    /// As serde writes it, and with the zones, which an `IpAddr` cannot hold.
    fn table(&self) -> toml::Value {
        let mut table = toml::Value::try_from(self).expect("every setting has a form");
        for (section, Named { written, found }) in &self.hosts.0 {
            let addresses = Vec::from_iter(found.iter().map(hosts::as_text));
            let port = self.http.listen.port();
            table[section]["listen"] = match (*section, &addresses[..]) {
                ("http", []) => written.concat().into(),
                ("http", [ip, ..]) if ip.contains(':') => format!("[{ip}]:{port}").into(),
                ("http", [ip, ..]) => format!("{ip}:{port}").into(),
                (_, []) => written.clone().into(),
                _ => addresses.into(),
            };
        }
        table
    }

    pub fn sctp_settings(&self) -> pwsgw_sctp::Settings {
        let sctp = &self.sctp;
        pwsgw_sctp::Settings {
            stack: sctp.stack,
            udp_port: sctp.udp_port,
            heartbeat: sctp.heartbeat,
            rto_initial: sctp.rto_initial,
            rto_min: sctp.rto_min,
            rto_max: sctp.rto_max,
            max_retransmissions: sctp.max_retransmissions,
            path_max_retransmissions: sctp.path_max_retransmissions,
            mtu: sctp.mtu,
            send_buffer: sctp.send_buffer,
            receive_buffer: sctp.receive_buffer,
            dscp: sctp.dscp,
            accept_zero_checksum: sctp.accept_zero_checksum,
            stall_timeout: sctp.stall_timeout,
            max_message: self.limits.max_message_bytes,
            reassembly_budget: self.limits.reassembly_bytes,
        }
    }
}

impl Display for Config {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (section, Named { written, .. }) in &self.hosts.0 {
            writeln!(f, "# {section}.listen was given as {written:?}")?;
        }
        f.write_str(&toml::to_string(&self.table()).map_err(|_| fmt::Error)?)
    }
}
