//! The bytes of a capture file, one record at a time.

use std::io::{self, BufReader, ErrorKind, Read};

use crate::sctp::u32_at;

/// Far above the 262,144 bytes that tcpdump and Wireshark keep of a frame.
const LONGEST_RECORD: usize = 16 << 20;

/// Why the rest of a file cannot be read.
pub enum Stop {
    CutOff,
    Damaged(String),
    Unreadable(io::Error),
    /// A whole sentence, with the way out.
    Unsupported(String),
}

impl Stop {
    pub fn damaged(cause: &str) -> Self {
        Self::Damaged(cause.to_owned())
    }

    /// As a sentence, when so many frames have been read.
    pub fn after(self, frames: u64) -> String {
        let place = match frames {
            0 => "before its first frame".to_owned(),
            _ => format!("after frame {frames}"),
        };
        match self {
            Self::CutOff => format!(
                "the capture is cut off {place}. It is still being written, or was not copied whole"
            ),
            Self::Damaged(cause) => {
                format!("the capture is damaged {place}, and the rest is not read: {cause}")
            }
            Self::Unreadable(error) => format!("cannot read the capture {place}: {error}"),
            Self::Unsupported(sentence) => sentence,
        }
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        if error.kind() == ErrorKind::UnexpectedEof {
            Self::CutOff
        } else {
            Self::Unreadable(error)
        }
    }
}

pub struct Source<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    pub record: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn new(input: Box<dyn Read + 'a>) -> Self {
        Self { input: BufReader::with_capacity(1 << 16, input), record: Vec::new() }
    }

    /// Reads the first bytes of the next record. False if the file ends before it.
    pub fn begin(&mut self, length: usize) -> Result<bool, Stop> {
        self.record.clear();
        self.read_up_to(length)?;
        match self.record.len() {
            0 => Ok(false),
            read if read < length => Err(Stop::CutOff),
            _ => Ok(true),
        }
    }

    /// Reads the record on to this length.
    pub fn complete(&mut self, length: usize) -> Result<(), Stop> {
        if !(self.record.len()..=LONGEST_RECORD).contains(&length) {
            return Err(Stop::Damaged(format!("a record claims a length of {length} bytes")));
        }
        self.read_up_to(length)?;
        if self.record.len() < length { Err(Stop::CutOff) } else { Ok(()) }
    }

    /// The 32 bits at this place of the record, or 0 beyond its end.
    pub fn number(&self, at: usize, is_big_endian: bool) -> usize {
        let number = u32_at(&self.record, at).unwrap_or(0);
        (if is_big_endian { number } else { number.swap_bytes() }) as usize
    }

    /// Waits for no byte beyond these, since a live capture's next frame may be long in coming.
    fn read_up_to(&mut self, length: usize) -> io::Result<usize> {
        let lacking = length - self.record.len();
        self.input.by_ref().take(lacking as u64).read_to_end(&mut self.record)
    }
}
