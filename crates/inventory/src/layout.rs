//! Picks the column for each role.

use crate::column::Column;
use crate::error::{Faults, quoted};
use crate::header::Header;
use crate::heading::{Heading, Rank, Role, Unit};
use crate::identity;
use crate::table::Row;

/// The columns that are read. One without any value counts as absent.
pub(crate) struct Layout<'a> {
    pub enb: Option<Column<'a>>,
    pub cell: Option<Column<'a>>,
    pub kind: Option<Column<'a>>,
    /// Holds the whole PLMN, or the MCC if there is an `mnc`.
    pub plmn: Option<Column<'a>>,
    pub mnc: Option<Column<'a>>,
    pub tac: Option<Column<'a>>,
    pub name: Option<Column<'a>>,
    pub position: Option<[Column<'a>; 2]>,
    pub others: Vec<Column<'a>>,
}

impl<'a> Layout<'a> {
    pub fn new(
        header: Header<'a>,
        rows: &[Row<'a>],
        notes: &mut Vec<String>,
    ) -> Result<Self, Faults> {
        let Header { row: header, known } = header;
        let mut picker =
            Picker { header, rows, known, taken: Vec::new(), notes, faults: Faults::default() };
        let (enb, cell) = (picker.pick(Role::Enb), picker.pick(Role::Cell));
        if enb.or(cell).is_none() {
            let cause = "there are no ids below these headings. Fill the enb_id or cell_id column";
            picker.faults.in_row(header.number(), cause);
        }
        let (plmn, mnc) = match picker.pick(Role::Plmn) {
            Some(plmn) => (Some(plmn), None),
            None => picker.pair([(Role::Mcc, "mcc"), (Role::Mnc, "mnc")]).map(Into::into).unzip(),
        };
        // In a file by cell, a plain "name" beside a site name is that of the cell.
        let names = match cell {
            Some(_) => [Role::SiteName, Role::Name],
            None => [Role::Name, Role::SiteName],
        };
        let name = names.into_iter().find_map(|role| picker.pick(role));
        let (kind, tac) = (picker.pick(Role::Kind), picker.pick(Role::Tac));
        let position = picker.pair([(Role::Latitude, "latitude"), (Role::Longitude, "longitude")]);
        let others = picker.others();
        let last = others.last().filter(|it| header.filled().all(|(at, _)| at < it.at));
        picker.notes.extend(last.map(|column| {
            format!("There are values but no heading in {column}. Check that no row has shifted.")
        }));
        picker.faults.or(Self { enb, cell, kind, plmn, mnc, tac, name, position, others })
    }
}

struct Picker<'a, 'p> {
    header: Row<'a>,
    rows: &'p [Row<'a>],
    known: Vec<(usize, Heading)>,
    taken: Vec<usize>,
    notes: &'p mut Vec<String>,
    faults: Faults,
}

impl<'a> Picker<'a, '_> {
    fn pick(&mut self, role: Role) -> Option<Column<'a>> {
        let mut candidates = Vec::new();
        for (at, heading) in self.known.clone().into_iter().filter(|(_, it)| it.role == role) {
            let column = Column { unit: heading.unit, ..Column::new(self.header, at) };
            if !column.is_used(self.rows) {
                self.taken.push(at);
            } else if self.suits(column, heading) {
                // Tools often give an id twice, in decimal and in hex.
                candidates.push(((heading.rank, heading.unit != Unit::Hex), column));
            }
        }
        let best = candidates.iter().map(|(rank, _)| *rank).max()?;
        let mut best = candidates.into_iter().filter(|(rank, _)| *rank == best).map(|it| it.1);
        let column = best.next()?;
        for rival in best {
            let cause = format!("names the same thing as {column}. Rename or remove one of them");
            rival.blame(self.header, cause, &mut self.faults);
        }
        if column.unit == Unit::Unknown {
            self.notes
                .push(format!("The words in brackets are ignored in the heading of {column}."));
        }
        self.taken.push(column.at);
        Some(column)
    }

    /// Whether the values bear out a heading that is also used for other things.
    fn suits(&mut self, column: Column<'_>, heading: Heading) -> bool {
        let values = || column.values(self.rows);
        match heading.role {
            Role::Kind => {
                let Some(other) = values().find(|it| identity::kind(it).is_none()) else {
                    return true;
                };
                if values().filter_map(identity::kind).any(|kind| kind != Default::default()) {
                    self.notes.push(format!(
                        "The kinds of eNB in {column} are not used, because {} is not one.",
                        quoted(other)
                    ));
                }
                false
            }
            Role::Enb | Role::Cell | Role::Tac if heading.rank == Rank::Vague => {
                values().any(identity::resembles_id)
            }
            _ => true,
        }
    }

    /// Two columns of which neither means anything alone.
    fn pair(&mut self, roles: [(Role, &str); 2]) -> Option<[Column<'a>; 2]> {
        let (column, missing) = match roles.map(|(role, _)| self.pick(role)) {
            [Some(first), Some(second)] => return Some([first, second]),
            [None, None] => return None,
            [Some(column), None] => (column, roles[1].1),
            [None, Some(column)] => (column, roles[0].1),
        };
        let cause = format!("has no {missing} values beside it. Add them, or remove this column");
        column.blame(self.header, cause, &mut self.faults);
        None
    }

    fn others(&self) -> Vec<Column<'a>> {
        let width = self.rows.iter().map(|row| row.width()).fold(self.header.width(), usize::max);
        ((0..width).filter(|at| !self.taken.contains(at)).map(|at| Column::new(self.header, at)))
            .filter(|column| !column.heading.is_empty() || column.is_used(self.rows))
            .collect()
    }
}
