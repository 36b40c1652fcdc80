//! `pwsgw decode`: a capture, or hex from a log or from Wireshark, as readable fields.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Write};
use std::path::Path;

use pwsgw_capture::{Capture, Findings};
use pwsgw_gateway::config::decode_text;
use pwsgw_proto::describe::{self, Description};
use pwsgw_proto::text::parse_hex;
use pwsgw_proto::{Protocol as _, s1ap};

use crate::cli::{Decode, Protocol};
use crate::failure::{Failure, Outcome, verdict};

const NOTHING_FOUND: &str = "no SBc-AP or S1AP message was found";

pub fn show(decode: &Decode, out: &mut dyn Write) -> Outcome {
    let (name, mut input) = input(decode)?;
    let mut bytes = Vec::new();
    let mut head = input.by_ref().take(Capture::HEAD as u64);
    head.read_to_end(&mut bytes).map_err(|error| unreadable(&name, &error))?;
    if Capture::begins(&bytes) {
        let capture = Capture::open(Cursor::new(bytes).chain(input)).map_err(Failure::Refused)?;
        return show_capture(capture, decode.protocol, out);
    }
    // A terminal that has given its end once would wait for another.
    if bytes.len() == Capture::HEAD {
        input.read_to_end(&mut bytes).map_err(|error| unreadable(&name, &error))?;
    }
    show_pasted(&bytes, decode.protocol, out)
}

/// Each message is written as it is found, since the capture may be huge or still running.
fn show_capture(mut capture: Capture, protocol: Option<Protocol>, out: &mut dyn Write) -> Outcome {
    let (mut is_first, mut is_well) = (true, true);
    for found in &mut capture {
        let described = found.and_then(|(origin, message)| {
            let description = described_as_labelled(&message, protocol);
            Ok((origin, description.map_err(|fault| format!("frame {}: {fault}", origin.frame))?))
        });
        match described {
            Ok((origin, description)) => {
                write!(out, "{}{origin}\n{description}", if is_first { "" } else { "\n" })?;
                out.flush()?;
                is_first = false;
                is_well &= !description.is_malformed();
            }
            Err(fault) => {
                note(&fault);
                is_well = false;
            }
        }
    }
    if let Some(skipped) = capture.skipped() {
        note(&skipped);
    }
    if is_first && is_well { Err(Failure::refused(NOTHING_FOUND)) } else { verdict(is_well) }
}

fn show_pasted(input: &[u8], protocol: Option<Protocol>, out: &mut dyn Write) -> Outcome {
    let text = decode_text(input);
    let plain = match plain(input, &text, protocol) {
        Ok(messages) if messages.iter().all(|it| !it.ies.is_empty()) => {
            return print(&messages, out);
        }
        doubtful => doubtful,
    };

    let mut findings = search(input, &text);
    let mut found = Vec::new();
    for message in &findings.messages {
        match described_as_labelled(message, protocol) {
            Ok(description) => found.push(description),
            Err(fault) => findings.faults.push(fault),
        }
    }
    // A message without IEs is of an unknown procedure, unless a time before other hex has been
    // read as its header. That leaves bits set which a header has as padding.
    let has_odd_header = parse_hex(&text).is_ok_and(|it| it.len() > 2 && it[2] & 0x3f != 0);
    let is_misread = |messages: &[Description]| {
        found.iter().any(|it| !messages.contains(it))
            || (has_odd_header && !findings.faults.is_empty())
    };
    match plain {
        Ok(messages) if !is_misread(&messages) => return print(&messages, out),
        Err(fault) if found.is_empty() && findings.faults.is_empty() => {
            let has_frames = findings.skipped.iter().any(|it| it.starts_with("line "));
            let cause = if has_frames { String::new() } else { format!(": {fault}") };
            findings.faults.push(format!("{NOTHING_FOUND}{cause}"));
        }
        _ => {}
    }
    for skipped in &findings.skipped {
        note(skipped);
    }
    let outcome = print(&found, out);
    if findings.faults.is_empty() {
        outcome
    } else {
        Err(Failure::Refused(findings.faults.join("\n")))
    }
}

fn print(messages: &[Description], out: &mut dyn Write) -> Outcome {
    let shown: Vec<String> = messages.iter().map(Description::to_string).collect();
    write!(out, "{}", shown.join("\n"))?;
    verdict(!messages.iter().any(Description::is_malformed))
}

fn note(sentence: &str) {
    let _ = writeln!(io::stderr(), "pwsgw: {sentence}");
}

/// Input that is nothing but messages: in hex a line or a paragraph each, or one in hex or raw.
fn plain(input: &[u8], text: &str, protocol: Option<Protocol>) -> Result<Vec<Description>, String> {
    let from_hex =
        |text: &str| described(&parse_hex(text).map_err(|error| error.to_string())?, protocol);
    for separator in ["\n", "\n\n"] {
        let parts = text.split(separator).filter(|part| !part.trim().is_empty());
        if let Ok(messages) = parts.map(from_hex).collect::<Result<Vec<_>, _>>()
            && messages.len() > 1
        {
            return Ok(messages);
        }
    }
    if is_raw(input, text)
        && let Ok(message) = described(input, protocol)
    {
        return Ok(vec![message]);
    }
    Ok(vec![from_hex(text)?])
}

fn is_raw(input: &[u8], text: &str) -> bool {
    input.contains(&0) && parse_hex(text).is_err()
}

/// Raw bytes, and hex with nothing round it however it is grouped, need no search of the text.
fn search(input: &[u8], text: &str) -> Findings {
    if is_raw(input, text) {
        let findings = pwsgw_capture::in_bytes(input);
        if findings != Findings::default() {
            return findings;
        }
    }
    if let Ok(bytes) = parse_hex(text) {
        let findings = pwsgw_capture::in_bytes(&bytes);
        if findings.faults.is_empty() && findings.messages.iter().any(|it| it.protocol.is_none()) {
            return findings;
        }
    }
    pwsgw_capture::in_text(text)
}

fn described(bytes: &[u8], protocol: Option<Protocol>) -> Result<Description, String> {
    let description = match protocol {
        None => describe::describe(bytes),
        Some(Protocol::Sbcap) => describe::describe_sbcap(bytes),
        Some(Protocol::S1ap) => describe::describe_s1ap(bytes),
    };
    description.map_err(|error| format!("these {} bytes are no message: {error}", bytes.len()))
}

/// A frame's PPID or port decides between the protocols, unless the IEs fit the other better.
fn described_as_labelled(
    message: &pwsgw_capture::Message,
    asked: Option<Protocol>,
) -> Result<Description, String> {
    let fitting = described(&message.bytes, asked);
    let (None, Some(label)) = (asked, message.protocol) else { return fitting };
    let protocol = if label == s1ap::Message::NAME { Protocol::S1ap } else { Protocol::Sbcap };
    let Ok(labelled) = described(&message.bytes, Some(protocol)) else { return fitting };
    let named = |it: &Description| it.ies.iter().filter(|ie| !ie.name.is_empty()).count();
    Ok(fitting.ok().filter(|it| named(it) > named(&labelled)).unwrap_or(labelled))
}

/// What to call the input in an error, and its bytes.
type Input = (String, Box<dyn Read>);

fn input(decode: &Decode) -> Result<Input, Failure> {
    match (&decode.file, &decode.hex[..]) {
        (Some(path), _) => file(path),
        (None, [word]) if word == "-" => Ok(standard_input()),
        (None, [word]) if parse_hex(word).is_err() && std::fs::exists(word).unwrap_or(false) => {
            file(word.as_ref())
        }
        (None, []) => Ok(standard_input()),
        (None, words) => Ok(("the arguments".to_owned(), Box::new(Cursor::new(words.join(" "))))),
    }
}

fn file(path: &Path) -> Result<Input, Failure> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    Ok((name, Box::new(file)))
}

fn standard_input() -> Input {
    if io::stdin().is_terminal() {
        let _ = writeln!(io::stderr(), "Paste the hex, then press Enter and Ctrl-D.");
    }
    ("standard input".to_owned(), Box::new(io::stdin()))
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    Failure::Refused(format!("cannot read {name}: {error}"))
}
