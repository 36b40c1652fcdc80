//! The interface names, host names and zones in the `listen` settings, and their addresses.

use std::collections::BTreeMap;
use std::net::{IpAddr, ToSocketAddrs};

use nix::ifaddrs::getifaddrs;
use nix::net::if_::{if_indextoname, if_nametoindex};

use super::addresses::{self, Host};
use super::fault::{Fault, Place, Read};
use super::file::{Table, find, items, text};

/// The sections that have a `listen`.
pub const LISTENERS: &[&str] = &["sbcap", "s1ap", "http"];

/// Each `listen` that has a name or a zone, by section.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hosts(pub(super) BTreeMap<&'static str, Named>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Named {
    pub written: Vec<String>,
    pub found: Vec<Found>,
}

/// An address, with the index of its interface if it is link-local, and else 0.
type Found = (IpAddr, u32);

impl Hosts {
    /// Looks up only those of the `wanted` sections.
    pub(super) fn find(settings: &Table, wanted: &[&str], faults: &mut Vec<Fault>) -> Self {
        let mut hosts = Self::default();
        for &section in LISTENERS {
            let key = format!("{section}.listen");
            let (mut named, mut is_numeric) = (Named::default(), true);
            for item in find(settings, &key, 0).map_or(&[][..], items) {
                let text = text(item).unwrap_or_default();
                let host = match section {
                    "http" => addresses::endpoint(&text).map(|(host, _)| host),
                    _ => addresses::host(&text),
                };
                // An item that cannot be read has its fault already.
                let Ok(host) = host else { continue };
                is_numeric &= matches!(host, Host::Address(_));
                named.written.push(text);
                match if wanted.contains(&section) { resolve(host) } else { Ok(Vec::new()) } {
                    Ok(mut found) => {
                        found.retain(|it| !named.found.contains(it));
                        named.found.extend(found);
                    }
                    Err(message) => faults.push(Fault::new(Place::of(item), &key, message)),
                }
            }
            if !is_numeric {
                hosts.0.insert(section, named);
            }
        }
        hosts
    }

    pub(crate) fn found(&self, section: &str) -> &[Found] {
        self.0.get(section).map_or(&[], |named| &named.found)
    }
}

pub(super) fn as_text((address, zone): &Found) -> String {
    match if_indextoname(*zone) {
        _ if *zone == 0 => address.to_string(),
        Ok(name) if !name.is_empty() => format!("{address}%{}", name.to_string_lossy()),
        _ => format!("{address}%{zone}"),
    }
}

/// An interface wins over a host of the same name. IPv4 addresses come first.
fn resolve(host: Host) -> Read<Vec<Found>> {
    let name = match host {
        Host::Address(address) => return Ok(vec![(address, 0)]),
        Host::Zoned(address, zone) => {
            let index = if_nametoindex(zone.as_str()).ok().or(zone.parse().ok());
            let index = index.ok_or_else(|| format!("this host has no interface {zone:?}"))?;
            return Ok(vec![(address.into(), index)]);
        }
        Host::Name(name) => name,
    };
    let mut found = match (of_interface(&name)?, name.split_once(':')) {
        (Some(found), _) => found,
        (None, Some((host, port))) => {
            return Err(format!("write {host:?} here, and port = {port}"));
        }
        (None, None) => of_host(&name)?,
    };
    // A resolver that blocks a name answers 0.0.0.0, which would open every interface.
    found.retain(|(address, _)| !address.is_unspecified() && !address.is_multicast());
    found.sort();
    found.dedup();
    if found.is_empty() {
        return Err(format!("{name} has no address to listen on; give it one, or name another"));
    }
    Ok(found)
}

fn of_host(name: &str) -> Read<Vec<Found>> {
    match (name, 0).to_socket_addrs() {
        Ok(answers) => Ok(answers.map(|answer| (answer.ip().to_canonical(), 0)).collect()),
        Err(error) => Err(format!(
            "{name:?} is not a host's IP address, such as 192.0.2.1 or 2001:db8::1, \
             nor an interface, nor a known host name ({error})"
        )),
    }
}

/// Link-local addresses count only if it has no other, since routed peers cannot reach them.
fn of_interface(name: &str) -> Read<Option<Vec<Found>>> {
    let all = match getifaddrs() {
        Ok(all) => Vec::from_iter(all.filter(|it| it.interface_name == name)),
        Err(_) if if_nametoindex(name).is_err() => Vec::new(),
        Err(error) => return Err(format!("the addresses of {name} cannot be read: {error}")),
    };
    let mut found: Vec<Found> = Vec::new();
    for address in all.iter().filter_map(|it| it.address) {
        found.extend(address.as_sockaddr_in().map(|it| (it.ip().into(), 0)));
        found.extend(address.as_sockaddr_in6().map(|it| (it.ip().into(), it.scope_id())));
    }
    if found.iter().any(|(_, zone)| *zone == 0) {
        found.retain(|(_, zone)| *zone == 0);
    }
    Ok((!all.is_empty()).then_some(found))
}
