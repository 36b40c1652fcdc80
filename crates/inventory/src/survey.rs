//! What only a whole column shows about how its values are meant.

use crate::column::Column;
use crate::error::Faults;
use crate::identity::Written;
use crate::layout::Layout;
use crate::notation::Notation;
use crate::number::Numeral;
use crate::plmn::Served;
use crate::table::{Row, Stored};
use crate::tac;

#[derive(Default)]
pub(crate) struct Survey {
    pub enb: Notation,
    pub cell: Notation,
    pub tac: Notation,
    /// Whether `1,234` is one TAC beyond doubt.
    pub are_tacs_grouped: bool,
    /// Whether a cell id below 256 may lack its eNB, and not be a cell of eNB 0.
    pub may_be_local: bool,
    /// Whether every cell like `26201-1` begins with the digits of a served PLMN.
    pub may_have_plmns: bool,
}

impl Survey {
    pub fn new(
        layout: &Layout<'_>,
        rows: &[Row<'_>],
        served: &Served,
        notes: &mut Vec<String>,
        faults: &mut Faults,
    ) -> Self {
        let mut survey = Self::default();
        if let Some(column) = layout.enb {
            let numbers = || column.values(rows).map(|text| Written::enb(text).number);
            survey.enb = Notation::survey(column, numbers, 5, notes);
            if layout.kind.is_none() {
                check_joined(column, rows, served, 9, faults);
            }
        }
        if let Some(column) = layout.cell {
            let cells = || column.values(rows).map(Written::cell);
            survey.cell = Notation::survey(column, || cells().flat_map(Written::numbers), 7, notes);
            check_joined(column, rows, served, 10, faults);

            let is_eci = |cell: Written<'_>| {
                survey.cell.read(cell.number, Stored::Text).is_ok_and(|number| number >= 256)
            };
            survey.may_be_local = !cells().any(is_eci);
            survey.may_have_plmns = layout.enb.is_none()
                && cells().filter(|it| it.enb.is_some()).all(|it| it.may_begin_with_plmn(served));
        }
        if let Some(column) = layout.tac {
            let items = || column.values(rows).flat_map(|text| tac::items(text, served));
            survey.tac = Notation::survey(column, || items().map(|it| it.number), 4, notes);

            let is_surely_grouped = |text| {
                matches!(Numeral::parse(text), Some(Numeral::Grouped(_)))
                    && !tac::is_number_or_list(text)
                    && tac::items(text, served).count() == 1
            };
            let has_lists = || column.values(rows).any(|it| tac::items(it, served).count() > 1);
            // A cell has one TAC.
            survey.are_tacs_grouped = layout.cell.is_some()
                || (survey.enb.is_grouped || column.values(rows).any(is_surely_grouped))
                    && !has_lists();
        }
        let is_grouped = survey.enb.is_grouped || survey.cell.is_grouped || survey.tac.is_grouped;
        for notation in [&mut survey.enb, &mut survey.cell, &mut survey.tac] {
            notation.is_grouped = is_grouped;
        }
        survey
    }
}

/// `001014711` would pass for a number, though it is a PLMN and an id in an unknown notation.
fn check_joined(
    column: Column<'_>,
    rows: &[Row<'_>],
    served: &Served,
    min_digits: usize,
    faults: &mut Faults,
) {
    let is_joined = |text: &str| {
        text.len() >= min_digits
            && served.strip(text).is_some_and(|id| id.bytes().all(|it| it.is_ascii_hexdigit()))
    };
    if column.values(rows).all(is_joined)
        && let Some(row) = rows.iter().find(|row| !column.field(**row).text.is_empty())
    {
        let cause = "begins with the digits of a PLMN, like all of its column. Set the PLMN apart, \
                     as in 001-01/4711";
        column.blame(*row, cause, faults);
    }
}
