//! The bulk values, in layout 1 of `docs/store.md`. A blob begins with the number of its layout,
//! and its integers are big-endian.

pub(crate) mod inventory;
pub(crate) mod sites;

use pwsgw_core::Moment;
use pwsgw_core::fact::{Delivery, Slot, SlotState};
use pwsgw_core::record::{EnbOutcome, Outcome, Outcomes, Targets};
use pwsgw_core::view::Progress;
use pwsgw_proto::{Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, Plmn, ReportedCell};
use pwsgw_proto::{Tai, WarningArea};
use rusqlite::{Result, Row};

use crate::text::unreadable;

const LAYOUT: u8 = 1;

// A value is stored as its place in one of these lists, so they only ever grow at the end.
const KINDS: [EnbKind; 4] =
    [EnbKind::Macro, EnbKind::Home, EnbKind::ShortMacro, EnbKind::LongMacro];
const OUTCOMES: [Outcome; 5] =
    [Outcome::Confirmed, Outcome::Empty, Outcome::Failed, Outcome::Silent, Outcome::Unreachable];
const SLOT_STATES: [SlotState; 7] = {
    use SlotState::{Answered, Folded, Lost, Pending, Refused, Silent, Unsent};
    [Unsent, Pending, Silent, Lost, Refused, Answered, Folded]
};

fn code<T: PartialEq>(list: &[T], value: T) -> u64 {
    list.iter().position(|it| *it == value).unwrap_or(list.len()) as u64
}

struct Out(Vec<u8>);

impl Out {
    fn new() -> Self {
        Self(vec![LAYOUT])
    }

    fn int(&mut self, octets: usize, value: impl Into<u64>) -> &mut Self {
        self.0.extend_from_slice(&value.into().to_be_bytes()[8 - octets..]);
        self
    }

    fn flags<const N: usize>(&mut self, flags: [bool; N]) -> &mut Self {
        self.int(1, flags.iter().rev().fold(0u8, |all, flag| all << 1 | u8::from(*flag)))
    }

    fn plmn(&mut self, plmn: Plmn) -> &mut Self {
        self.0.extend_from_slice(&plmn.0);
        self
    }

    fn enb(&mut self, enb: GlobalEnbId) -> &mut Self {
        self.plmn(enb.plmn).int(4, code(&KINDS, enb.kind) << 28 | u64::from(enb.id))
    }

    fn cell(&mut self, cell: Cgi) -> &mut Self {
        self.plmn(cell.plmn).int(4, cell.id)
    }

    fn tai(&mut self, tai: Tai) -> &mut Self {
        self.plmn(tai.plmn).int(2, tai.tac)
    }

    fn octets(&mut self, octets: &[u8]) -> &mut Self {
        self.int(4, octets.len() as u64).0.extend_from_slice(octets);
        self
    }

    /// A flag must say whether it is there.
    fn maybe<T>(
        &mut self,
        value: Option<T>,
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        value.into_iter().fold(self, write)
    }

    fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'a> Fn(&'a mut Self, &T) -> &'a mut Self,
    ) -> &mut Self {
        items.iter().fold(self.int(4, items.len() as u64), write)
    }

    fn named(&mut self, cells: &[ReportedCell]) {
        self.list(cells, |out, it| out.cell(it.cell).int(2, it.broadcasts));
    }
}

fn each<T>(items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Out, T)) -> Vec<u8> {
    let mut out = Out::new();
    items.into_iter().for_each(|item| write(&mut out, item));
    out.0
}

pub(crate) struct In<'a>(&'a [u8]);

impl In<'_> {
    fn int(&mut self, octets: usize) -> Option<u64> {
        Some(self.0.split_off(..octets)?.iter().fold(0, |all, next| all << 8 | u64::from(*next)))
    }

    fn coded<T: Copy>(&mut self, list: &[T]) -> Option<T> {
        list.get(self.int(1)? as usize).copied()
    }

    fn flags<const N: usize>(&mut self) -> Option<[bool; N]> {
        self.int(1).map(|all| std::array::from_fn(|place| all >> place & 1 == 1))
    }

    fn plmn(&mut self) -> Option<Plmn> {
        self.0.split_off(..3)?.try_into().ok().map(Plmn)
    }

    fn enb(&mut self) -> Option<GlobalEnbId> {
        let (plmn, id) = (self.plmn()?, self.int(4)? as u32);
        Some(GlobalEnbId { plmn, kind: *KINDS.get(id as usize >> 28)?, id: id & 0x0fff_ffff })
    }

    fn cell(&mut self) -> Option<Cgi> {
        Some(Cgi { plmn: self.plmn()?, id: self.int(4)? as u32 })
    }

    fn tai(&mut self) -> Option<Tai> {
        Some(Tai { plmn: self.plmn()?, tac: self.int(2)? as u16 })
    }

    fn octets(&mut self) -> Option<&[u8]> {
        let length = self.int(4)? as usize;
        self.0.split_off(..length)
    }

    fn maybe<T>(&mut self, is_there: bool, read: fn(&mut Self) -> Option<T>) -> Option<Option<T>> {
        if is_there { read(self).map(Some) } else { Some(None) }
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.int(4)?).map(|_| read(self)).collect()
    }

    fn named(&mut self) -> Option<Vec<ReportedCell>> {
        self.list(|it| Some(ReportedCell { cell: it.cell()?, broadcasts: it.int(2)? as u16 }))
    }

    fn rest<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        std::iter::from_fn(|| (!self.0.is_empty()).then(|| read(self))).collect()
    }
}

/// Reads a column with one of the functions below. `NULL` gives `None`.
pub(crate) fn read<T>(
    row: &Row,
    column: &str,
    read: fn(&mut In<'_>) -> Option<T>,
) -> Result<Option<T>> {
    let value = |bytes: &[u8]| bytes.strip_prefix(&[LAYOUT]).and_then(|rest| read(&mut In(rest)));
    let bytes = row.get_ref(column)?.as_blob_or_null().map_err(|_| unreadable(column))?;
    bytes.map(|bytes| value(bytes).ok_or_else(|| unreadable(column))).transpose()
}

pub(crate) fn of_targets(targets: &Targets) -> Vec<u8> {
    let mut out = Out::new();
    out.int(4, targets.sent.len() as u64);
    targets.sent.iter().chain(&targets.absent).for_each(|enb| _ = out.enb(*enb));
    out.0
}

pub(crate) fn targets(blob: &mut In<'_>) -> Option<Targets> {
    let sent = (0..blob.int(4)?).map(|_| blob.enb()).collect::<Option<_>>()?;
    Some(Targets { sent, absent: blob.rest(In::enb)? })
}

pub(crate) fn of_enbs(enbs: &[GlobalEnbId]) -> Vec<u8> {
    each(enbs, |out, enb| _ = out.enb(*enb))
}

pub(crate) fn enbs(blob: &mut In<'_>) -> Option<Vec<GlobalEnbId>> {
    blob.rest(In::enb)
}

pub(crate) fn of_outcomes(outcomes: &Outcomes) -> Vec<u8> {
    each(outcomes.iter(), |out, (it, cells)| {
        out.enb(it.enb).int(1, code(&OUTCOMES, it.outcome)).flags([it.late]);
        out.int(6, it.after_micros).named(cells)
    })
}

/// Without the request's number.
pub(crate) fn outcomes(blob: &mut In<'_>) -> Option<Outcomes> {
    let mut all = Outcomes::default();
    while !blob.0.is_empty() {
        let (enb, outcome, [late]) = (blob.enb()?, blob.coded(&OUTCOMES)?, blob.flags()?);
        let (after_micros, cells) = (blob.int(6)?, blob.named()?);
        all.enbs.push(EnbOutcome { enb, outcome, late, after_micros, cells: cells.len() as u32 });
        all.cells.extend(cells);
    }
    Some(all)
}

pub(crate) fn of_slots(delivery: &Delivery) -> Vec<u8> {
    each(delivery.slots(), |out, it| {
        out.enb(it.node).int(1, code(&SLOT_STATES, it.state)).flags([
            it.was_overtaken,
            it.has_moved,
            it.is_trimmed,
            it.has_only_own,
        ]);
        out.int(8, it.at.0).int(4, it.fits.0).int(4, it.fits.1);
        out.int(1, it.reports.0).int(1, it.reports.1).named(delivery.cells(it))
    })
}

pub(crate) fn slots(blob: &mut In<'_>) -> Option<Delivery> {
    let mut delivery = Delivery::default();
    while !blob.0.is_empty() {
        let (node, state, flags) = (blob.enb()?, blob.coded(&SLOT_STATES)?, blob.flags()?);
        let mut slot = Slot::new(node, state, Moment(blob.int(8)?));
        [slot.was_overtaken, slot.has_moved, slot.is_trimmed, slot.has_only_own] = flags;
        slot.fits = (blob.int(4)? as u32, blob.int(4)? as u32);
        slot.reports = (blob.int(1)? as u8, blob.int(1)? as u8);
        delivery.push(slot, blob.named()?.into_iter());
    }
    Some(delivery)
}

pub(crate) fn of_area(area: &WarningArea) -> Vec<u8> {
    let mut out = Out::new();
    let kind = |kind: u8, out: &mut Out| _ = out.int(1, kind);
    match area {
        WarningArea::Cells(cells) => {
            kind(0, &mut out);
            cells.iter().for_each(|cell| _ = out.cell(*cell));
        }
        WarningArea::Tais(tais) => {
            kind(1, &mut out);
            tais.iter().for_each(|tai| _ = out.tai(*tai));
        }
        WarningArea::EmergencyAreas(areas) => {
            kind(2, &mut out);
            areas.iter().for_each(|area| _ = out.int(3, area.0));
        }
    }
    out.0
}

pub(crate) fn area(blob: &mut In<'_>) -> Option<WarningArea> {
    match blob.int(1)? {
        0 => blob.rest(In::cell).map(WarningArea::Cells),
        1 => blob.rest(In::tai).map(WarningArea::Tais),
        2 => blob
            .rest(|it| Some(EmergencyAreaId(it.int(3)? as u32)))
            .map(WarningArea::EmergencyAreas),
        _ => None,
    }
}

pub(crate) fn of_curve(curve: &[Progress]) -> Vec<u8> {
    each(curve, |out, it| _ = out.int(8, it.micros).int(4, it.enbs).int(4, it.cells))
}

pub(crate) fn curve(blob: &mut In<'_>) -> Option<Vec<Progress>> {
    blob.rest(|it| {
        Some(Progress { micros: it.int(8)?, enbs: it.int(4)? as u32, cells: it.int(4)? as u32 })
    })
}
