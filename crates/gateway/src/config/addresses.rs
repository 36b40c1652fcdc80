//! Where the gateway listens, and the ranges that peers may come from.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use ipnet::IpNet;

use super::fault::Read;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    Address(IpAddr),
    /// A link-local address, and the name or number of its interface.
    Zoned(Ipv6Addr, String),
    /// Of an interface or a host.
    Name(String),
}

impl Host {
    pub fn address(&self) -> Option<IpAddr> {
        match self {
            Self::Address(address) => Some(*address),
            Self::Zoned(address, _) => Some((*address).into()),
            Self::Name(_) => None,
        }
    }
}

fn ip(text: &str) -> Option<IpAddr> {
    if text.eq_ignore_ascii_case("localhost") {
        return Some(Ipv4Addr::LOCALHOST.into());
    }
    unbracketed(text).parse::<IpAddr>().ok().map(|address| address.to_canonical())
}

fn unbracketed(text: &str) -> &str {
    text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text)
}

/// The resolver would take `10.1` and `0x7f.1` for addresses, so a name needs more than numbers.
fn is_name(text: &str) -> bool {
    // `eth0:1` labels a further address of an interface.
    let name = text.split_once(':').filter(|it| !it.1.contains(':')).map_or(text, |it| it.0);
    let is_word = |part: &str| part.contains(char::is_alphabetic) && !part.starts_with("0x");
    name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        && name.to_lowercase().split('.').any(is_word)
}

pub fn host(text: &str) -> Read<Host> {
    if let Ok(both) = text.parse::<SocketAddr>() {
        return Err(format!("write \"{}\" here, and port = {}", both.ip(), both.port()));
    }
    let (address, zone) = unbracketed(text).split_once('%').unzip();
    match (ip(address.unwrap_or(text)), zone) {
        (Some(address), None) if !address.is_multicast() => Ok(Host::Address(address)),
        (Some(IpAddr::V6(address)), Some(zone)) if address.is_unicast_link_local() => {
            Ok(Host::Zoned(address, zone.to_owned()))
        }
        (Some(ip), Some(_)) => Err(format!("only fe80::/10 has zones; write \"{ip}\"")),
        (None, None) if is_name(text) => Ok(Host::Name(text.to_owned())),
        _ => Err(format!("{text:?} is not a host's IP address, such as 192.0.2.1 or 2001:db8::1")),
    }
}

/// A host and a port. A port alone is on loopback, as is a name until it has been looked up.
pub fn endpoint(text: &str) -> Read<(Host, SocketAddr)> {
    if let Ok(both) = text.parse::<SocketAddr>() {
        return Ok((Host::Address(both.ip()), both));
    }
    if let Some((_, rest)) = text.split_once("://") {
        return Err(format!("takes no URL; write {:?}", rest.trim_end_matches('/')));
    }
    let (name, port) = text.rsplit_once(':').unwrap_or(("", text));
    match (host(if name.is_empty() { "localhost" } else { name }), port.parse()) {
        // Without brackets, the last part of an IPv6 address would pass for a port.
        (Ok(host), Ok(port))
            if !matches!(host, Host::Address(IpAddr::V6(_))) && ip(text).is_none() =>
        {
            let address = host.address().unwrap_or(Ipv4Addr::LOCALHOST.into());
            Ok((host, SocketAddr::new(address, port)))
        }
        _ => Err(format!("{text:?} is not an IP address and port, as in 127.0.0.1:9868")),
    }
}

/// An address alone, or with the length of its prefix or a netmask.
pub fn range(text: &str) -> Read<IpNet> {
    let unreadable = || format!("{text:?} is not an IP address or a range such as 192.0.2.0/24");
    let words = text.split(|c: char| c == '/' || c.is_whitespace());
    let words: Vec<&str> = words.filter(|word| !["", "mask", "netmask"].contains(word)).collect();
    let (written, mask) = match words[..] {
        _ if text.contains('%') && text.contains(':') => {
            let advice = "a range holds on every interface, so leave out the zone";
            return Err(format!("{}; {advice}, and name the interface in listen", unreadable()));
        }
        [_] if ip(text).is_none() && is_name(text) => {
            let reason = "names are not looked up here, since DNS must not decide who may connect";
            return Err(format!("{}; {reason}", unreadable()));
        }
        [written, mask] => (written, Some(mask)),
        _ => (text, None),
    };
    let address = ip(written).ok_or_else(unreadable)?;
    let length = match (mask, address) {
        (None, _) if address.is_unspecified() => {
            return Err(format!(
                "no peer has the address {text}; write a range, as in 192.0.2.0/24"
            ));
        }
        (None, _) => return Ok(address.into()),
        (Some(mask), IpAddr::V4(address)) if mask.parse::<Ipv4Addr>().is_ok() => {
            Some(prefix_length(address, mask.parse().map_err(|_| unreadable())?)?)
        }
        (Some(_), _) if !text.contains('/') => None,
        (Some(length), IpAddr::V4(_)) if written.contains(':') => {
            length.parse::<u8>().ok().and_then(|mapped| mapped.checked_sub(96))
        }
        (Some(length), _) => length.parse().ok(),
    };
    let net = length.and_then(|length| IpNet::new(address, length).ok()).ok_or_else(unreadable)?;
    if net != net.trunc() {
        let network = net.trunc();
        return Err(format!(
            "{text} could be one host or its network; write \"{address}\" or \"{network}\""
        ));
    }
    Ok(net)
}

pub fn range_as_text(net: &IpNet) -> String {
    if *net == net.addr().into() { net.addr().to_string() } else { net.to_string() }
}

/// Routers' access lists invert the mask, and there `0.0.0.0 255.255.255.255` means anyone.
fn prefix_length(address: Ipv4Addr, mask: Ipv4Addr) -> Read<u8> {
    let is_any = address.is_unspecified() && mask.is_broadcast();
    match [mask, !mask].map(ipnet::ipv4_mask_to_prefix) {
        [Ok(length), _] if !is_any => Ok(length),
        [_, Ok(length)] => Err(format!(
            "{mask} looks like a wildcard mask, not a netmask; \
             if it is, write \"{address}/{length}\""
        )),
        _ => {
            Err(format!("{mask} is not a netmask, whose ones all come first, as in 255.255.240.0"))
        }
    }
}
