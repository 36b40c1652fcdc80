//! Reads the ids, tracking areas and position of each row.

use std::collections::BTreeSet;
use std::fmt::Display;

use pwsgw_proto::{EnbKind, GlobalEnbId, Plmn, Tai};

use crate::column::Column;
use crate::error::Faults;
use crate::identity::{self, Written};
use crate::layout::Layout;
use crate::model::Position;
use crate::notation::Notation;
use crate::plmn::Served;
use crate::position::{LATITUDE, LONGITUDE};
use crate::survey::Survey;
use crate::table::{Field, Row, Stored};
use crate::tac;

const MAX_TACS: usize = 256;
/// A row that lists several tracking areas makes a record for each.
const MAX_RECORDS: usize = 4_000_000;

/// What one row says about one tracking area of a site, or about one cell.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub row: Row<'a>,
    pub enb: GlobalEnbId,
    pub is_kind_stated: bool,
    pub eci: Option<u32>,
    pub tai: Option<Tai>,
    pub position: Option<Position>,
}

/// The records of the rows that have no fault.
pub(crate) fn read_all<'a>(
    layout: &Layout<'a>,
    rows: &[Row<'a>],
    plmns: &[Plmn],
    notes: &mut Vec<String>,
    faults: &mut Faults,
) -> Vec<Record<'a>> {
    let served = Served::new(plmns);
    let survey = Survey::new(layout, rows, &served, notes, faults);
    let mut records = Vec::with_capacity(rows.len());
    let mut is_plmn_assumed = false;
    for &row in rows {
        let mut reader = RowReader { row, layout, survey: &survey, served: &served, faults };
        is_plmn_assumed |= reader.read(&mut records) == Some(false);
        if records.len() > MAX_RECORDS {
            faults.in_row(row.number(), "the file lists too many tracking areas. Export fewer");
            break;
        }
    }

    note_gaps(layout, &records, notes);
    if let Some(plmn) = served.all().next().filter(|_| is_plmn_assumed)
        && (served.all().len() > 1 || layout.plmn.is_some())
    {
        notes.push(format!("Rows that name no PLMN are taken to be in {plmn}."));
    }
    let used = records.iter().flat_map(|it| [Some(it.enb.plmn), it.tai.map(|tai| tai.plmn)]);
    let foreign: BTreeSet<_> = used.flatten().filter(|plmn| !served.contains(*plmn)).collect();
    if !foreign.is_empty() {
        let list: Vec<_> = foreign.iter().take(5).map(Plmn::to_string).collect();
        let more = if foreign.len() > list.len() { " and more" } else { "" };
        let list = list.join(", ");
        notes.push(format!("The file has rows in {list}{more}, which the gateway does not serve."));
    }
    records
}

/// Merged cells, and decimal commas that shift the fields, leave rows that are valid and yet wrong.
fn note_gaps(layout: &Layout<'_>, records: &[Record<'_>], notes: &mut Vec<String>) {
    let without_tac = records.iter().filter(|it| it.tai.is_none());
    if let Some((column, first)) = layout.tac.zip(without_tac.clone().next()) {
        let (count, row) = (without_tac.count(), first.row.number());
        notes.push(format!(
            "Row {row} has no TAC in {column}, and {count} rows have none in all. A merged cell \
             holds its value only for its first row."
        ));
    }
    let mut positions = records.iter().filter_map(|it| Some((it.row.number(), it.position?)));
    let is_whole = |it: Position| it.latitude.fract() == 0.0 && it.longitude.fract() == 0.0;
    if let Some((row, _)) = positions.clone().next().filter(|_| positions.all(|it| is_whole(it.1)))
    {
        notes.push(format!(
            "From row {row} on, every position is in whole degrees. In a file with commas, a \
             decimal comma needs quotes."
        ));
    }
}

/// An id with its numbers read.
#[derive(Clone, Copy)]
struct Id<'a> {
    column: Column<'a>,
    plmn: Option<Plmn>,
    kind: Option<EnbKind>,
    enb: Option<u32>,
    number: u32,
}

/// Its methods return `None` after they have added a fault.
struct RowReader<'a, 'r> {
    row: Row<'a>,
    layout: &'r Layout<'a>,
    survey: &'r Survey,
    served: &'r Served,
    faults: &'r mut Faults,
}

impl<'a> RowReader<'a, '_> {
    /// Adds the records of the row, and tells whether it names its PLMN.
    fn read(&mut self, records: &mut Vec<Record<'a>>) -> Option<bool> {
        // Each is read before any gives up, so that one run shows all faults of the row.
        let enb = self.id(self.layout.enb, self.survey.enb, Written::enb);
        let cell = self.id(self.layout.cell, self.survey.cell, Written::cell);
        let (plmn, tacs, position) = (self.plmn(), self.tacs(), self.position());
        let (enb, cell, mut plmn, tacs, position) = (enb?, cell?, plmn?, tacs?, position?);

        let kind = self.field(self.layout.kind)?;
        let mut kind = kind.and_then(|(_, field)| identity::kind(field.text));
        for id in enb.iter().chain(&cell) {
            plmn = self.agreed(id.column, "PLMN", id.plmn, plmn)?;
            kind = self.agreed(id.column, "kind", id.kind, kind)?;
        }
        let is_plmn_stated = plmn.is_some();
        let plmn = plmn.or_else(|| tacs.first()?.0).or_else(|| self.default_plmn())?;
        let (enb, eci) = self.locate(plmn, kind, enb, cell)?;
        if eci.is_some() && tacs.iter().any(|tac| *tac != tacs[0]) {
            return self.refuse(self.layout.tac?, "lists several TACs for one cell. Keep one");
        }

        let is_kind_stated = kind.is_some();
        let record = Record { row: self.row, enb, is_kind_stated, eci, tai: None, position };
        if tacs.is_empty() {
            records.push(record);
        }
        let tais = tacs.iter().map(|&(own, tac)| Tai { plmn: own.unwrap_or(plmn), tac });
        records.extend(tais.map(|tai| Record { tai: Some(tai), ..record }));
        Some(is_plmn_stated || tacs.first().is_some_and(|(plmn, _)| plmn.is_some()))
    }

    fn locate(
        &mut self,
        plmn: Plmn,
        kind: Option<EnbKind>,
        enb: Option<Id<'a>>,
        cell: Option<Id<'a>>,
    ) -> Option<(GlobalEnbId, Option<u32>)> {
        let Some(cell) = cell else {
            let Some(enb) = enb else {
                let cause = "is empty, and the row has no other id. Fill it in, or remove the row";
                return self.refuse(self.layout.enb.or(self.layout.cell)?, cause);
            };
            return Some((self.check(enb.column, identity::enb(plmn, kind, enb.number))?, None));
        };
        if cell.number >> 28 != 0 {
            return self.refuse(cell.column, "is too large for the 28 bits of an ECI. Correct it");
        }
        if self.survey.may_have_plmns && Written::cell(cell.column.text(self.row)).enb.is_some() {
            let cause = "may begin with a PLMN or with an eNB id. Write it as in 001-01/1206017";
            return self.refuse(cell.column, cause);
        }
        let Some(number) = self.agreed(cell.column, "eNB", cell.enb, enb.map(|id| id.number))?
        else {
            let may_be_local = self.layout.enb.is_some() || self.survey.may_be_local;
            if may_be_local && cell.number < 256 && cell.plmn.is_none() {
                let cause = "may be a local cell id, but the row names no eNB. Give each row an \
                             enb_id, without merged cells, or write the 28-bit ECI";
                return self.refuse(cell.column, cause);
            }
            let enb = identity::enb_of(plmn, kind.unwrap_or_default(), cell.number);
            return Some((enb, Some(cell.number)));
        };
        let enb = self.check(enb.unwrap_or(cell).column, identity::enb(plmn, kind, number))?;
        let found = identity::cell_at(enb, kind.is_some(), cell.number);
        self.check(cell.column, found).map(|(enb, eci)| (enb, Some(eci)))
    }

    fn id(
        &mut self,
        column: Option<Column<'a>>,
        notation: Notation,
        split: fn(&'a str) -> Written<'a>,
    ) -> Option<Option<Id<'a>>> {
        let Some((column, field)) = self.field(column)? else { return Some(None) };
        let written = split(field.text);
        let number = self.check(column, notation.read(written.number, field.stored))?;
        let enb = written.enb.map(|enb| notation.read(enb, field.stored)).transpose();
        let enb = self.check(column, enb)?;
        let plmn = self.prefix(column, written)?;
        Some(Some(Id { column, plmn, kind: written.kind, enb, number }))
    }

    fn prefix(&mut self, column: Column<'a>, written: Written<'_>) -> Option<Option<Plmn>> {
        let cause = "is not a number, nor a PLMN and a number. Write it as in 7 or 001-01/7";
        let plmn = written.plmn.map(|text| self.served.read_prefix(text).ok_or(cause));
        self.check(column, plmn.transpose())
    }

    fn plmn(&mut self) -> Option<Option<Plmn>> {
        let (column, plmn) = match (self.field(self.layout.plmn)?, self.field(self.layout.mnc)?) {
            (None, None) => return Some(None),
            (Some((column, plmn)), None) if self.layout.mnc.is_none() => {
                (column, self.served.read(plmn.text))
            }
            (Some((_, mcc)), Some((column, mnc))) => (column, self.served.join(mcc.text, mnc.text)),
            (Some((column, _)), None) | (None, Some((column, _))) => {
                (column, Err("is only half of a PLMN. Give both the MCC and the MNC"))
            }
        };
        self.check(column, plmn).map(Some)
    }

    fn default_plmn(&mut self) -> Option<Plmn> {
        match (self.served.all().next(), self.layout.plmn) {
            (_, Some(column)) if self.served.all().len() != 1 => {
                self.refuse(column, "is empty, and the gateway serves several PLMNs. Fill it in")
            }
            (None, _) => {
                self.faults.in_row(self.row.number(), "no PLMN is known. Add a plmn column");
                None
            }
            (plmn, _) => plmn,
        }
    }

    fn tacs(&mut self) -> Option<Vec<(Option<Plmn>, u16)>> {
        let mut tacs = Vec::new();
        let Some((column, field)) = self.field(self.layout.tac)? else { return Some(tacs) };
        if !self.survey.are_tacs_grouped && tac::is_number_or_list(field.text) {
            let cause = "may be one TAC or two. Write one as in 1234, and two as in 1;234";
            return self.refuse(column, cause);
        }
        for written in tac::items(field.text, self.served) {
            let number = self.check(column, self.survey.tac.read(written.number, field.stored))?;
            let tac = u16::try_from(number).map_err(|_| "is not a TAC up to 65535. Correct it");
            tacs.push((self.prefix(column, written)?, self.check(column, tac)?));
            if tacs.len() > MAX_TACS {
                return self.refuse(column, "lists more TACs than the 256 of an eNB. Correct it");
            }
        }
        Some(tacs)
    }

    fn position(&mut self) -> Option<Option<Position>> {
        let Some([north, east]) = self.layout.position else { return Some(None) };
        let [latitude, longitude] = [(north, LATITUDE), (east, LONGITUDE)].map(|(column, axis)| {
            let degrees = self.field(Some(column))?.map(|(_, it)| axis.read(it.text, column.unit));
            self.check(column, degrees.transpose())
        });
        let cause = "leaves half of a position empty. Give both latitude and longitude, or neither";
        match (latitude?, longitude?) {
            // Planning tools write 0,0 for a site that has not been surveyed.
            (None, None) | (Some(0.0), Some(0.0)) => Some(None),
            (Some(latitude), Some(longitude)) => Some(Some(Position { latitude, longitude })),
            (Some(_), None) => self.refuse(east, cause),
            (None, Some(_)) => self.refuse(north, cause),
        }
    }

    /// The field, unless it is empty or there is no such column.
    fn field(&mut self, column: Option<Column<'a>>) -> Option<Option<(Column<'a>, Field<'a>)>> {
        let Some(column) = column else { return Some(None) };
        let field = column.field(self.row);
        if field.stored == Stored::FormulaWithoutResult {
            let cause =
                "is a formula without a result. Open and save the workbook in a spreadsheet";
            return self.refuse(column, cause);
        }
        Some((!field.text.is_empty()).then_some((column, field)))
    }

    /// What the id in `column` and the rest of the row say about one thing.
    fn agreed<T: PartialEq + Display>(
        &mut self,
        column: Column<'a>,
        what: &str,
        own: Option<T>,
        rest: Option<T>,
    ) -> Option<Option<T>> {
        match (own, rest) {
            (Some(own), Some(rest)) if own != rest => self.refuse(
                column,
                format_args!("names {what} {own}, but the row also names {rest}. Correct one"),
            ),
            (own, rest) => Some(own.or(rest)),
        }
    }

    fn check<T>(&mut self, column: Column<'a>, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|cause| column.blame(self.row, cause, self.faults)).ok()
    }

    fn refuse<T>(&mut self, column: Column<'a>, cause: impl Display) -> Option<T> {
        self.check(column, Err(cause))
    }
}
