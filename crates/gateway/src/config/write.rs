//! Each kind of value as TOML that reads back the same.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use pwsgw_proto::{Plmn, Tai};

use super::read::{Choice, Share};

pub(super) trait Toml {
    /// How a list of none of these is written.
    const NONE: &str = "[]";

    fn toml(&self) -> String;
}

fn quoted(text: impl ToString) -> String {
    toml::Value::String(text.to_string()).to_string()
}

macro_rules! written {
    ($($($type:ty),+ => |$value:ident| $text:expr;)*) => {$($(
        impl Toml for $type {
            fn toml(&self) -> String {
                let $value = self;
                $text
            }
        }
    )+)*};
}

written! {
    bool, u8, u16, u32, usize => |value| value.to_string();
    String, Plmn, Tai, IpAddr, SocketAddr => |value| quoted(value);
    Option<u64> => |size| size.map_or_else(|| quoted("off"), |bytes| bytes.to_string());
    Share => |share| format!("{:?}", share.get());
    PathBuf => |path| quoted(path.display());
    IpNet => |net| if *net == net.addr().into() { quoted(net.addr()) } else { quoted(net) };
    Duration => |time| {
        const S: u128 = 1_000_000_000;
        let units = [(86_400 * S, "d"), (3600 * S, "h"), (60 * S, "min"), (S, "s"), (S / 1000, "ms")];
        let nanos = time.as_nanos();
        let exact = units.into_iter().find(|(unit, _)| nanos.is_multiple_of(*unit));
        let (unit, name) = if nanos == 0 { (S, "s") } else { exact.unwrap_or((1, "ns")) };
        quoted(format!("{}{name}", nanos / unit))
    };
}

impl Toml for RangeInclusive<u16> {
    const NONE: &str = "\"none\"";

    fn toml(&self) -> String {
        match (self.start(), self.end()) {
            (first, last) if first == last => quoted(first),
            (first, last) => quoted(format!("{first}-{last}")),
        }
    }
}

impl<T: Choice> Toml for T {
    fn toml(&self) -> String {
        quoted(T::ALL.iter().find(|(_, value)| value == self).map_or("", |(name, _)| name))
    }
}

impl<T: Toml> Toml for Vec<T> {
    fn toml(&self) -> String {
        if self.is_empty() {
            return T::NONE.to_owned();
        }
        format!("[{}]", self.iter().map(Toml::toml).collect::<Vec<_>>().join(", "))
    }
}
