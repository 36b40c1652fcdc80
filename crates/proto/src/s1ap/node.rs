//! The values of S1 management: names, served areas, and the UE ids of a Reset.

use std::fmt::{self, Display, Formatter};

use bytes::Bytes;

use crate::pdu::{Criticality, EncodeError};
use crate::per::{self, MAX_LIST, Read, Reader, Unreadable, Writer, Written};
use crate::{Plmn, Tai, text};

/// The name of an eNB or MME. eNBs send bytes that no PrintableString allows, so any are taken,
/// and `Display` escapes them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name(pub Bytes);

impl Name {
    /// Whether it is what the standard asks for: a PrintableString of 1 to 150 characters.
    pub fn is_printable(&self) -> bool {
        let printable = |byte: &u8| byte.is_ascii_alphanumeric() || b" '()+,-./:=?".contains(byte);
        (1..=150).contains(&self.0.len()) && self.0.iter().all(printable)
    }

    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        Ok(Self(r.octet_string_extensible(1, 150)?.into_vec().into()))
    }

    pub(crate) fn write(w: &mut Writer, name: &Self) -> Written {
        Ok(w.octet_string_extensible(&name.0, 1, 150)?)
    }
}

impl From<&str> for Name {
    fn from(name: &str) -> Self {
        Self(Bytes::copy_from_slice(name.as_bytes()))
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&text::escape(&self.0))
    }
}

/// A tracking area code and the PLMNs that are broadcast in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SupportedTa {
    pub tac: u16,
    pub plmns: Vec<Plmn>,
    /// 0 is NB-IoT, and later values are satellite access.
    pub rat_type: Option<u8>,
}

const RAT_TYPE: u16 = 232;

impl SupportedTa {
    pub fn tais(&self) -> impl Iterator<Item = Tai> + '_ {
        self.plmns.iter().map(|plmn| Tai { plmn: *plmn, tac: self.tac })
    }

    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        let (additions, extensions) = (r.bit()?, r.bit()?);
        let tac = r.bits(16)? as u16;
        let mut ta = Self { tac, plmns: per::read_list(r, 6, per::read_plmn)?, rat_type: None };
        if extensions {
            per::read_extensions(r, |id, value| {
                if id == RAT_TYPE {
                    ta.rat_type = Some(per::read_whole(value, |r| per::read_any_index(r, 1))?);
                }
                Ok(id == RAT_TYPE)
            })?;
        }
        per::skip_tail(r, additions, false)?;
        Ok(ta)
    }

    pub(crate) fn write(w: &mut Writer, ta: &Self) -> Written {
        w.bits(ta.rat_type.is_some().into(), 2);
        w.bits(ta.tac.into(), 16);
        per::write_list(w, &ta.plmns, 6, per::write_plmn)?;
        let Some(rat_type) = ta.rat_type else { return Ok(()) };
        w.size(1, 1, MAX_LIST)?;
        per::write_field(w, RAT_TYPE, Criticality::Reject, |w| per::write_index(w, rat_type, 1))
    }
}

impl From<Tai> for SupportedTa {
    fn from(tai: Tai) -> Self {
        Self { tac: tai.tac, plmns: vec![tai.plmn], rat_type: None }
    }
}

/// One item of Served GUMMEIs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gummeis {
    pub plmns: Vec<Plmn>,
    pub group_ids: Vec<u16>,
    pub codes: Vec<u8>,
}

impl Gummeis {
    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        per::read_sequence(r, |r| {
            Ok(Self {
                plmns: per::read_list(r, 32, per::read_plmn)?,
                group_ids: per::read_list(r, MAX_LIST, per::read_u16)?,
                codes: per::read_list(r, 256, per::read_u8)?,
            })
        })
    }

    pub(crate) fn write(w: &mut Writer, item: &Self) -> Written {
        per::begin_sequence(w);
        per::write_list(w, &item.plmns, 32, per::write_plmn)?;
        per::write_list(w, &item.group_ids, MAX_LIST, per::write_u16)?;
        per::write_list(w, &item.codes, 256, per::write_u8)
    }
}

/// How long an eNB waits before it tries again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeToWait {
    S1,
    S2,
    S5,
    S10,
    S20,
    S60,
}

impl TimeToWait {
    pub fn seconds(self) -> u64 {
        [1, 2, 5, 10, 20, 60][self as usize]
    }

    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        let all = [Self::S1, Self::S2, Self::S5, Self::S10, Self::S20, Self::S60];
        Ok(all[per::read_index(r, 6, 0)?])
    }
}

/// The ids of a UE's S1 connection, either of which may be missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UeIds {
    pub mme: Option<u32>,
    pub enb: Option<u32>,
}

const CONNECTION_ITEM: u16 = 91;

pub(crate) fn read_ue_id<const BITS: u32>(r: &mut Reader) -> Read<u32> {
    Ok(r.unsigned(0, (1 << BITS) - 1)? as u32)
}

pub(crate) fn write_ue_id<const BITS: u32>(w: &mut Writer, id: &u32) -> Written {
    Ok(w.unsigned((*id).into(), 0, (1 << BITS) - 1)?)
}

impl UeIds {
    /// The list of a partial Reset or of its acknowledgement, whose items are IEs.
    pub(crate) fn read_list(r: &mut Reader) -> Read<Vec<Self>> {
        per::read_list(r, 256, |r| {
            let (id, _) = (per::read_u16(r)?, Criticality::read(r)?);
            if id != CONNECTION_ITEM {
                return Err(Unreadable::Unknown);
            }
            per::read_whole(&r.open_type()?, |r| {
                let (additions, mme, enb, extensions) = (r.bit()?, r.bit()?, r.bit()?, r.bit()?);
                let mme = mme.then(|| read_ue_id::<32>(r)).transpose()?;
                let enb = enb.then(|| read_ue_id::<24>(r)).transpose()?;
                per::skip_tail(r, additions, extensions)?;
                Ok(Self { mme, enb })
            })
        })
    }

    pub(crate) fn write_list(w: &mut Writer, items: &[Self], criticality: Criticality) -> Written {
        per::write_list(w, items, 256, |w, ids| {
            per::write_field(w, CONNECTION_ITEM, criticality, |w| {
                let preamble = [false, ids.mme.is_some(), ids.enb.is_some(), false];
                preamble.into_iter().for_each(|bit| w.bit(bit));
                ids.mme.iter().try_for_each(|id| write_ue_id::<32>(w, id))?;
                ids.enb.iter().try_for_each(|id| write_ue_id::<24>(w, id))
            })
        })
    }

    /// The CHOICE of a UE Context Release Command: both ids, or the MME's alone.
    pub(crate) fn read_choice(r: &mut Reader) -> Read<Self> {
        match per::read_index(r, 2, 0)? {
            0 => per::read_sequence(r, |r| {
                Ok(Self { mme: Some(read_ue_id::<32>(r)?), enb: Some(read_ue_id::<24>(r)?) })
            }),
            _ => Ok(Self { mme: Some(read_ue_id::<32>(r)?), enb: None }),
        }
    }

    pub(crate) fn write_choice(w: &mut Writer, ids: &Self) -> Written {
        let mme = ids.mme.ok_or_else(|| EncodeError::new("the MME's id is required"))?;
        per::write_index(w, ids.enb.is_none().into(), 2)?;
        if ids.enb.is_some() {
            per::begin_sequence(w);
        }
        write_ue_id::<32>(w, &mme)?;
        ids.enb.iter().try_for_each(|id| write_ue_id::<24>(w, id))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ResetType {
    #[default]
    All,
    Partial(Vec<UeIds>),
}

impl ResetType {
    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        match per::read_index(r, 2, 0)? {
            0 => per::read_index(r, 1, 0).map(|_| Self::All),
            _ => UeIds::read_list(r).map(Self::Partial),
        }
    }

    pub(crate) fn write(w: &mut Writer, reset: &Self) -> Written {
        per::write_index(w, matches!(reset, Self::Partial(_)).into(), 2)?;
        match reset {
            Self::All => per::write_index(w, 0, 1),
            Self::Partial(items) => UeIds::write_list(w, items, Criticality::Reject),
        }
    }
}
