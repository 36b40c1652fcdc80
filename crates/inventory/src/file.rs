//! Loads a file of bounded size, and tells its kind from its first bytes.

use std::fs::{self, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use rustix::fs::OFlags;

const MAX_BYTES: u64 = 256 << 20;

const OTHER_KINDS: [(&[u8], &str); 7] = [
    (b"\xD0\xCF\x11\xE0", "an old .xls workbook, or one with a password"),
    (b"\x1F\x8B", "compressed with gzip"),
    (b"%PDF-", "a PDF document"),
    (b"<?xml", "an XML document"),
    (b"<html", "a web page"),
    (b"<!DOCTYPE", "a web page"),
    (b"\xFF\xFE\0\0", "UTF-32 text"),
];

pub(crate) enum Content {
    Text(Vec<u8>),
    Zip(Vec<u8>),
}

pub(crate) fn load(path: &Path) -> Result<Content, String> {
    let unreadable = |error: io::Error| format!("the file cannot be read: {error}");
    let too_large =
        || format!("the file is larger than {} MiB. Export fewer rows or columns", MAX_BYTES >> 20);
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "a directory" } else { "a pipe, socket or device" };
        return Err(format!("this is {kind}. Name a CSV or xlsx file"));
    }
    if metadata.len() > MAX_BYTES {
        return Err(too_large());
    }

    // The file may have grown since it was looked at, or a pipe may have taken its place.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    (OpenOptions::new().read(true).custom_flags(OFlags::NONBLOCK.bits() as i32).open(path))
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }

    match OTHER_KINDS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, kind)) => Err(format!("the file is {kind}. Save it as plain xlsx or UTF-8 CSV")),
        None if bytes.starts_with(b"PK\x03\x04") => Ok(Content::Zip(bytes)),
        None => Ok(Content::Text(bytes)),
    }
}
