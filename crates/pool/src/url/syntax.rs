//! Takes a URL apart into libpq's parameters.
//!
//! In a malformed URL any part may be a piece of the password. So an error quotes no value, and
//! what libpq would take for a host or a database after a stray delimiter is refused.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::error::Error;
use crate::password::Password;

const NAMES: [&str; 14] = [
    "application_name",
    "channel_binding",
    "connect_timeout",
    "dbname",
    "host",
    "options",
    "password",
    "port",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "target_session_attrs",
    "user",
];

const ESCAPES: &str = "in a password or another value, write @ as %40, / as %2F, ? as %3F, \
                       # as %23, & as %26 and % as %25";

pub(super) type Parameters = BTreeMap<&'static str, String>;

pub(super) fn invalid(problem: &str) -> Error {
    Error::Url(problem.to_owned())
}

fn unescaped(problem: &str) -> Error {
    Error::Url(format!("{problem}; {ESCAPES}"))
}

/// As in libpq, a later value replaces an earlier one, and an empty one counts as not given.
pub(super) fn split(text: &str) -> Result<(Parameters, Option<Password>), Error> {
    let rest = text.strip_prefix("postgres://").or(text.strip_prefix("postgresql://"));
    let rest = rest.ok_or_else(|| {
        invalid("must begin with postgres:// or postgresql://, as in postgres://user@host/dbname")
    })?;
    if rest.contains(char::is_control) {
        return Err(invalid("has a line break or another control character; remove it"));
    }
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, dbname) = rest.split_once('/').unwrap_or((rest, ""));
    let (login, hosts) = authority.split_once('@').unwrap_or(("", authority));
    if text.contains('#') || [hosts, dbname, query].iter().any(|part| part.contains('@')) {
        return Err(unescaped("has an @ or a # out of place"));
    }
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (addresses, ports) = split_hosts(hosts)?;

    let mut encoded = BTreeMap::from([
        ("user", user),
        ("password", password),
        ("host", &addresses),
        ("port", &ports),
        ("dbname", dbname),
    ]);
    encoded.extend(split_query(query, sets_password(dbname))?);
    encoded.retain(|_, value| !value.is_empty());

    let password = encoded.remove("password").map(decode).transpose()?.map(Password);
    let decoded = encoded.into_iter().map(|(name, value)| Ok((name, decode_text(name, value)?)));
    Ok((decoded.collect::<Result<_, Error>>()?, password))
}

/// `a:1,[::1]` gives `a,::1` and `1,`.
fn split_hosts(hosts: &str) -> Result<(String, String), Error> {
    let (mut addresses, mut ports) = (Vec::new(), Vec::new());
    for host in hosts.split(',') {
        let (address, port) = match host.strip_prefix('[').map(|rest| rest.split_once(']')) {
            None => host.split_once(':').unwrap_or((host, "")),
            Some(Some((address, ""))) => (address, ""),
            Some(Some((address, rest))) if rest.starts_with(':') => (address, &rest[1..]),
            Some(_) => return Err(invalid("has a bad IPv6 host; write it as in [::1]:5432")),
        };
        addresses.push(address);
        ports.push(port);
    }
    Ok((addresses.join(","), ports.join(",")))
}

fn split_query(
    query: &str,
    mut follows_password: bool,
) -> Result<Vec<(&'static str, &str)>, Error> {
    let mut pairs = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) =
            pair.split_once('=').ok_or_else(|| unescaped("has a parameter without a value"))?;
        let name = decode(name)?;
        match NAMES.iter().find(|known| known.as_bytes() == name) {
            Some(name) => pairs.push((*name, value)),
            None if follows_password => {
                return Err(unescaped("has an unknown parameter after the password"));
            }
            // Only the first is named, since it may be a misspelt `password` with an & in it.
            None => return Err(unknown(&String::from_utf8_lossy(&name))),
        }
        follows_password |= sets_password(pair);
    }
    Ok(pairs)
}

fn sets_password(encoded: &str) -> bool {
    percent_decode_str(encoded).decode_utf8_lossy().to_ascii_lowercase().contains("password=")
}

fn unknown(name: &str) -> Error {
    let is_a_word = name.chars().all(|c| c.is_ascii_alphabetic() || "_-".contains(c));
    let lacks_its_equals_sign = name.starts_with("password") && name != "password_file";
    let which = if is_a_word && !lacks_its_equals_sign {
        format!("the unknown parameter `{name}`")
    } else {
        "an unknown parameter".to_owned()
    };
    Error::Url(format!("has {which}; the known ones are {}", NAMES.join(", ")))
}

fn decode(text: &str) -> Result<Vec<u8>, Error> {
    let is_escape = |rest: &str| {
        let digits = rest.get(..2).filter(|digits| *digits != "00");
        digits.is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
    };
    if !text.split('%').skip(1).all(is_escape) {
        return Err(unescaped("has %00, or a % without two hex digits"));
    }
    Ok(percent_decode_str(text).collect())
}

fn decode_text(name: &str, value: &str) -> Result<String, Error> {
    let text = String::from_utf8(decode(value)?).ok().filter(|t| !t.contains(char::is_control));
    let text =
        text.ok_or_else(|| Error::Url(format!("has a {name} that is not printable UTF-8")))?;
    // As in `/dbname&password=...`, which we would show and the server would log.
    if sets_password(value) {
        return Err(Error::Url(format!(
            "has a password inside its {name}; write ? before the first parameter and & before \
             the others"
        )));
    }
    Ok(text)
}

pub(super) fn encode(text: &str) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    utf8_percent_encode(text, RESERVED).to_string()
}
