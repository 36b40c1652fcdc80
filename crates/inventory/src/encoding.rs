//! Turns the bytes of a text file into text whose lines end in LF.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The detector reads only a few megabytes a second.
const SAMPLE_BYTES: usize = 64 << 10;

pub(crate) fn decode(bytes: Vec<u8>, notes: &mut Vec<String>) -> Result<String, String> {
    let evident = (Encoding::for_bom(&bytes).map(|(encoding, _)| encoding))
        .or_else(|| utf16_by_zeros(&bytes))
        .or_else(|| str::from_utf8(&bytes).is_ok().then_some(UTF_8));
    let (text, encoding, is_damaged) = evident.unwrap_or_else(|| guess(&bytes)).decode(&bytes);
    let name = encoding.name();
    if let Some((before, _)) = text.split_once('\0') {
        return Err(format!(
            "row {} has a zero byte, so the file is damaged or is not text. Save it as CSV or xlsx",
            before.matches('\n').count() + 1
        ));
    } else if is_damaged {
        notes.push(format!("Some bytes of the file are not {name}, so names may be misspelt."));
    } else if evident.is_none() {
        notes.push(format!(
            "The file is not UTF-8 and is read as {name}. If names look wrong, save it as UTF-8."
        ));
    }
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A').replace("\r\n", "\n");
    Ok(if text.contains('\r') { text.replace('\r', "\n") } else { text })
}

/// Digits and separators have a zero byte in UTF-16. The detector leaves this encoding out.
fn utf16_by_zeros(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let zeros = |from| sample.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    let (zeros, encoding) =
        if zeros(0) > zeros(1) { (zeros(0), UTF_16BE) } else { (zeros(1), UTF_16LE) };
    (zeros > sample.len() / 8).then_some(encoding)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let telling = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|it| !it.is_ascii());
    let sample: Vec<u8> = telling.flatten().copied().take(SAMPLE_BYTES).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    detector.guess(None, Utf8Detection::Deny)
}
