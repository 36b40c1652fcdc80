//! Checks that a workbook unpacks to a bounded size, before the xlsx library holds parts of it.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use quick_xml::events::Event;
use zip::ZipArchive;

const MAX_UNPACKED_BYTES: u64 = 1 << 30;
const MAX_STRINGS_BYTES: u64 = 256 << 20;
const MAX_INDEX_BYTES: u64 = 16 << 20;
const MAX_INDEX_TAGS: usize = 400_000;
const MAX_INDEX_TAG_BYTES: usize = 2048;

pub(crate) fn check(bytes: &[u8]) -> Result<(), String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut left = MAX_UNPACKED_BYTES;
    for at in 0..archive.len() {
        let name = archive.name_for_index(at).and_then(Result::ok).unwrap_or_default();
        let name = name.to_ascii_lowercase();
        let is_index =
            ["styles.xml", "workbook.xml", "workbook.xml.rels"].iter().any(|it| name.ends_with(it));
        let limit = left.min(if is_index {
            MAX_INDEX_BYTES
        } else if name.ends_with("sharedstrings.xml") {
            MAX_STRINGS_BYTES
        } else {
            MAX_UNPACKED_BYTES
        });
        // Only unpacking shows the true size. It also checks the CRC, which the library does not
        // reach, because it stops at the last row.
        let mut part = archive.by_index(at).map_err(damaged)?.take(limit + 1);
        let mut index = Vec::new();
        let size = match is_index {
            true => io::copy(&mut part, &mut index),
            false => io::copy(&mut part, &mut io::sink()),
        };
        let size = size.map_err(damaged)?;
        if size > limit || !is_modest(&index) {
            return Err("the workbook is too large when unpacked. Save its table as CSV".into());
        }
        left -= size;
    }
    Ok(())
}

/// The library copies a font or a path for each style or sheet that refers to it, so the number
/// of tags multiplies their length.
fn is_modest(index: &[u8]) -> bool {
    let mut reader = quick_xml::Reader::from_reader(index);
    reader.config_mut().check_end_names = false;
    let mut tags = 0;
    while tags <= MAX_INDEX_TAGS {
        match reader.read_event() {
            // The first tag lists the name spaces, and may be long.
            Ok(Event::Start(tag) | Event::Empty(tag)) => {
                if tags > 0 && tag.len() > MAX_INDEX_TAG_BYTES {
                    break;
                }
                tags += 1;
            }
            Ok(Event::Eof) | Err(_) => return true,
            Ok(_) => {}
        }
    }
    false
}

pub(crate) fn damaged(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().filter(|it| !it.is_control()).take(200).collect();
    format!("the file is damaged, or is not an xlsx workbook ({cause}). Save it as xlsx or CSV")
}
