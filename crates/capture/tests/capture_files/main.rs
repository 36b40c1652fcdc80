//! Capture files give each message once, with its frame, and say what they lack.

mod damage;
mod formats;
mod fragments;
mod links;
mod tools;
mod writing;

use pwsgw_capture::Capture;

const KILL: &[u8] = b"\0+\0\x0f\0\0\x02\0o\0\x02\x11\x12\0p\0\x020\0";

#[derive(Debug, Default)]
struct Read {
    headings: Vec<String>,
    frames: Vec<u64>,
    messages: Vec<Vec<u8>>,
    protocols: Vec<&'static str>,
    faults: Vec<String>,
    skipped: String,
}

fn read(file: impl std::io::Read) -> Read {
    let mut read = Read::default();
    let mut capture = match Capture::open(file) {
        Ok(capture) => capture,
        Err(fault) => return Read { faults: vec![fault], ..read },
    };
    for found in &mut capture {
        match found {
            Ok((origin, message)) => {
                read.headings.push(origin.to_string());
                read.frames.push(origin.frame);
                read.messages.push(message.bytes);
                read.protocols.push(message.protocol.unwrap_or("unnamed"));
            }
            Err(fault) => read.faults.push(fault),
        }
    }
    Read { skipped: capture.skipped().unwrap_or_default(), ..read }
}

/// Reads a pcap file of these frames.
fn read_frames(link_type: u32, frames: &[Vec<u8>]) -> Read {
    read(&writing::pcap(link_type, frames)[..])
}

fn saved(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/capture_files/saved");
    std::fs::read(format!("{folder}/{name}")).unwrap()
}

impl Read {
    /// Each fault begins with its sentence here.
    #[track_caller]
    fn assert_faults(&self, expected: &[&str]) {
        let mut pairs = self.faults.iter().zip(expected);
        let agree = pairs.all(|(fault, start)| fault.starts_with(start));
        assert!(agree && self.faults.len() == expected.len(), "{:#?}", self.faults);
    }
}
