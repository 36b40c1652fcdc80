//! Where a warning is to be aired, and where an eNB says that it was.

use serde::{Deserialize, Serialize};

use crate::EncodeError;
use crate::ids::{Cgi, EmergencyAreaId, Tai};
use crate::per::{self, MAX_LIST, Read, Reader, Writer, Written};

/// The Warning Area List, by which an eNB picks its cells.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WarningArea {
    Cells(Vec<Cgi>),
    Tais(Vec<Tai>),
    EmergencyAreas(Vec<EmergencyAreaId>),
}

impl WarningArea {
    pub(crate) fn read<const S1AP: bool>(r: &mut Reader) -> Read<Self> {
        match per::read_index(r, 3, 0)? {
            0 => per::read_list(r, MAX_LIST, per::read_cgi).map(Self::Cells),
            1 => per::read_list(r, MAX_LIST, per::read_tai::<S1AP>).map(Self::Tais),
            _ => per::read_list(r, MAX_LIST, per::read_emergency_area).map(Self::EmergencyAreas),
        }
    }

    pub(crate) fn write<const S1AP: bool>(w: &mut Writer, area: &Self) -> Written {
        match area {
            Self::Cells(cells) => {
                per::write_index(w, 0, 3)?;
                per::write_list(w, cells, MAX_LIST, per::write_cgi)
            }
            Self::Tais(tais) => {
                per::write_index(w, 1, 3)?;
                per::write_list(w, tais, MAX_LIST, per::write_tai::<S1AP>)
            }
            Self::EmergencyAreas(areas) => {
                per::write_index(w, 2, 3)?;
                per::write_list(w, areas, MAX_LIST, per::write_emergency_area)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ReportedCell {
    pub cell: Cgi,
    /// Only lists of cancelled cells carry it. 0 means unknown (TS 36.413 9.2.1.71).
    pub broadcasts: u16,
}

impl From<Cgi> for ReportedCell {
    fn from(cell: Cgi) -> Self {
        Self { cell, broadcasts: 0 }
    }
}

/// The list under which a cell was reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heading {
    Cells,
    Tai(Tai),
    EmergencyArea(EmergencyAreaId),
}

/// A Broadcast Completed, Scheduled or Cancelled Area List.
///
/// S1AP has a CHOICE here, so exactly one of the lists must be filled. SBc-AP has a SEQUENCE,
/// which may hold all three.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AreaReport {
    pub cells: Vec<ReportedCell>,
    pub tais: Vec<(Tai, Vec<ReportedCell>)>,
    pub emergency_areas: Vec<(EmergencyAreaId, Vec<ReportedCell>)>,
}

impl AreaReport {
    pub fn of_cells(cells: impl IntoIterator<Item = impl Into<ReportedCell>>) -> Self {
        Self { cells: cells.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Every cell, with the heading that it stands under.
    pub fn iter(&self) -> impl Iterator<Item = (Heading, ReportedCell)> + '_ {
        let by_tai = self.tais.iter().map(|(tai, cells)| (Heading::Tai(*tai), cells));
        let by_area =
            self.emergency_areas.iter().map(|(area, cells)| (Heading::EmergencyArea(*area), cells));
        let grouped = by_tai
            .chain(by_area)
            .flat_map(|(heading, cells)| cells.iter().map(move |cell| (heading, *cell)));
        self.cells.iter().map(|cell| (Heading::Cells, *cell)).chain(grouped)
    }

    /// Adds a cell. One with the same heading as the last joins its group.
    #[inline]
    pub fn push(&mut self, heading: Heading, cell: ReportedCell) {
        fn join<K: PartialEq>(
            groups: &mut Vec<(K, Vec<ReportedCell>)>,
            key: K,
            cell: ReportedCell,
        ) {
            match groups.last_mut() {
                Some((last, cells)) if *last == key => cells.push(cell),
                _ => groups.push((key, vec![cell])),
            }
        }
        match heading {
            Heading::Cells => self.cells.push(cell),
            Heading::Tai(tai) => join(&mut self.tais, tai, cell),
            Heading::EmergencyArea(area) => join(&mut self.emergency_areas, area, cell),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.filled() == [false; 3]
    }

    fn filled(&self) -> [bool; 3] {
        [!self.cells.is_empty(), !self.tais.is_empty(), !self.emergency_areas.is_empty()]
    }

    pub(crate) fn read_choice<const COUNTED: bool>(r: &mut Reader) -> Read<Self> {
        let mut report = Self::default();
        let list = per::read_index(r, 3, 0)?;
        report.read_list::<true, COUNTED>(r, list)?;
        Ok(report)
    }

    pub(crate) fn write_choice<const COUNTED: bool>(w: &mut Writer, report: &Self) -> Written {
        let list = match report.filled() {
            [true, false, false] => 0,
            [false, true, false] => 1,
            [false, false, true] => 2,
            _ => return Err(EncodeError::new("S1AP takes cells, TAIs or emergency areas: one")),
        };
        per::write_index(w, list, 3)?;
        report.write_list::<true, COUNTED>(w, list.into())
    }

    pub(crate) fn read_sequence<const COUNTED: bool>(r: &mut Reader) -> Read<Self> {
        let mut report = Self::default();
        let additions = r.bit()?;
        let filled = [r.bit()?, r.bit()?, r.bit()?];
        let extensions = r.bit()?;
        for list in (0..3).filter(|list| filled[*list]) {
            report.read_list::<false, COUNTED>(r, list)?;
        }
        per::skip_tail(r, additions, extensions)?;
        Ok(report)
    }

    pub(crate) fn write_sequence<const COUNTED: bool>(w: &mut Writer, report: &Self) -> Written {
        let filled = report.filled();
        [false].into_iter().chain(filled).chain([false]).for_each(|bit| w.bit(bit));
        (0..3)
            .filter(|list| filled[*list])
            .try_for_each(|list| report.write_list::<false, COUNTED>(w, list))
    }

    fn read_list<const S1AP: bool, const COUNTED: bool>(
        &mut self,
        r: &mut Reader,
        list: usize,
    ) -> Read<()> {
        match list {
            0 => self.cells = read_cells::<COUNTED>(r)?,
            1 => self.tais = read_groups::<_, COUNTED>(r, per::read_tai::<S1AP>)?,
            _ => self.emergency_areas = read_groups::<_, COUNTED>(r, per::read_emergency_area)?,
        }
        Ok(())
    }

    fn write_list<const S1AP: bool, const COUNTED: bool>(
        &self,
        w: &mut Writer,
        list: usize,
    ) -> Written {
        match list {
            0 => write_cells::<COUNTED>(w, &self.cells),
            1 => write_groups::<_, COUNTED>(w, &self.tais, per::write_tai::<S1AP>),
            _ => write_groups::<_, COUNTED>(w, &self.emergency_areas, per::write_emergency_area),
        }
    }
}

fn read_cells<const COUNTED: bool>(r: &mut Reader) -> Read<Vec<ReportedCell>> {
    per::read_list(r, MAX_LIST, |r| {
        per::read_sequence(r, |r| {
            let cell = per::read_cgi(r)?;
            Ok(ReportedCell { cell, broadcasts: if COUNTED { per::read_u16(r)? } else { 0 } })
        })
    })
}

fn write_cells<const COUNTED: bool>(w: &mut Writer, cells: &[ReportedCell]) -> Written {
    per::write_list(w, cells, MAX_LIST, |w, reported| {
        per::begin_sequence(w);
        per::write_cgi(w, &reported.cell)?;
        if COUNTED { per::write_u16(w, &reported.broadcasts) } else { Ok(()) }
    })
}

fn read_groups<K, const COUNTED: bool>(
    r: &mut Reader,
    key: fn(&mut Reader) -> Read<K>,
) -> Read<Vec<(K, Vec<ReportedCell>)>> {
    per::read_list(r, MAX_LIST, |r| {
        per::read_sequence(r, |r| Ok((key(r)?, read_cells::<COUNTED>(r)?)))
    })
}

fn write_groups<K, const COUNTED: bool>(
    w: &mut Writer,
    groups: &[(K, Vec<ReportedCell>)],
    write_key: fn(&mut Writer, &K) -> Written,
) -> Written {
    per::write_list(w, groups, MAX_LIST, |w, (key, cells)| {
        per::begin_sequence(w);
        write_key(w, key)?;
        write_cells::<COUNTED>(w, cells)
    })
}
