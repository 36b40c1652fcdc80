//! Capture files, read frame by frame so that they may be huge or come through a pipe.

mod dissector;
mod exported;
mod format;
mod loss;
mod origin;
mod pcap;
mod pcapng;
mod record;
mod report;
mod source;

use std::io::Read;

use crate::findings::Message;
use dissector::Dissector;
use format::Records;
pub use origin::Origin;

/// The messages of a pcap or pcapng file, which may be compressed with gzip. An `Err` is a sentence
/// on something that is there and cannot be had, and further messages may follow it.
#[non_exhaustive]
pub struct Capture<'a> {
    /// `None` once the input has ended.
    records: Option<Records<'a>>,
    frames: u64,
    dissector: Dissector,
}

impl<'a> Capture<'a> {
    /// So many bytes settle whether input is a capture.
    pub const HEAD: usize = format::HEAD;

    /// Whether input that begins with these bytes is a capture, or a compressed file.
    pub fn begins(head: &[u8]) -> bool {
        format::is_known(head)
    }

    /// Fails with a sentence if the input is no capture, or its header cannot be read.
    pub fn open(input: impl Read + 'a) -> Result<Self, String> {
        let records = Records::open(Box::new(input)).map_err(|stop| stop.after(0))?;
        Ok(Self { records: Some(records), frames: 0, dissector: Dissector::default() })
    }

    /// One sentence on all that was skipped so far, if anything was.
    pub fn skipped(&self) -> Option<String> {
        self.dissector.report.skipped()
    }
}

impl Iterator for Capture<'_> {
    type Item = Result<(Origin, Message), String>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(found) = self.dissector.report.take() {
                return Some(found);
            }
            match self.records.as_mut()?.next() {
                Ok(Some(record)) => {
                    self.frames += 1;
                    self.dissector.add(self.frames, &record);
                }
                end => {
                    let stop = end.err().map(|stop| stop.after(self.frames));
                    self.dissector.finish(stop);
                    self.records = None;
                }
            }
        }
    }
}
