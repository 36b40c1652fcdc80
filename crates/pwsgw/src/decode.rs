//! `pwsgw decode`: hex from a log or from Wireshark, as readable fields.

use std::io::{self, IsTerminal, Read, Write};

use pwsgw_gateway::config::decode_text;
use pwsgw_proto::describe::{self, Description};
use pwsgw_proto::text::parse_hex;

use crate::cli::{Decode, Protocol};
use crate::failure::{Failure, Outcome, verdict};

pub fn show(decode: &Decode, out: &mut dyn Write) -> Outcome {
    let read = |bytes: &[u8]| {
        let description = match decode.protocol {
            None => describe::describe(bytes),
            Some(Protocol::Sbcap) => describe::describe_sbcap(bytes),
            Some(Protocol::S1ap) => describe::describe_s1ap(bytes),
        };
        description.map_err(|error| format!("these {} bytes are no message: {error}", bytes.len()))
    };
    let read_hex = |text: &str| read(&parse_hex(text).map_err(|error| error.to_string())?);
    let input = input(decode)?;
    let text = decode_text(&input);
    let all = |parts: &mut dyn Iterator<Item = &str>| {
        let parts = parts.filter(|part| !part.trim().is_empty());
        parts.map(read_hex).collect::<Result<Vec<_>, _>>().ok().filter(|all| all.len() > 1)
    };
    let is_raw = input.contains(&0) && parse_hex(&text).is_err();
    let messages: Vec<Description> = (all(&mut text.lines()))
        .or_else(|| all(&mut text.split("\n\n")))
        .or_else(|| Some(vec![read(&input).ok().filter(|_| is_raw)?]))
        .map_or_else(|| read_hex(&text).map(|one| vec![one]), Ok)
        .map_err(Failure::Refused)?;
    let shown: Vec<String> = messages.iter().map(Description::to_string).collect();
    write!(out, "{}", shown.join("\n"))?;
    verdict(!messages.iter().any(Description::is_malformed))
}

fn input(decode: &Decode) -> Result<Vec<u8>, Failure> {
    let file = |path: &std::path::Path| {
        std::fs::read(path)
            .map_err(|error| Failure::Refused(format!("cannot read {}: {error}", path.display())))
    };
    match (&decode.file, &decode.hex[..]) {
        (Some(path), _) => file(path),
        (None, [word]) if word == "-" => standard_input(),
        (None, [word]) if parse_hex(word).is_err() && std::fs::exists(word).unwrap_or(false) => {
            file(word.as_ref())
        }
        (None, []) => standard_input(),
        (None, words) => Ok(words.join(" ").into()),
    }
}

fn standard_input() -> Result<Vec<u8>, Failure> {
    if io::stdin().is_terminal() {
        let _ = writeln!(io::stderr(), "Paste the hex, then press Enter and Ctrl-D.");
    }
    let mut bytes = Vec::new();
    (io::stdin().read_to_end(&mut bytes).map(|_| bytes))
        .map_err(|error| Failure::Refused(format!("cannot read standard input: {error}")))
}
