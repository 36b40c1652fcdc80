//! The table of the eNBs that have not answered.

use std::io::{self, Write};

use pwsgw_gateway::admin::protocol::Enb;

use crate::show::table;
use crate::show::words::shortened;

/// `last` is a further column: its title, and how to fill it.
pub fn print_enbs(
    enbs: &[Enb],
    last: (&str, fn(&Enb) -> &'static str),
    out: &mut dyn Write,
) -> io::Result<()> {
    let row = |enb: &Enb| {
        vec![
            enb.enb.clone(),
            shortened(enb.name.clone().unwrap_or_default(), 32),
            shortened(enb.tais.join(" "), 32),
            enb.state.clone(),
            last.1(enb).to_owned(),
        ]
    };
    let rows = Vec::from_iter(enbs.iter().map(row));
    table::print(&["ENB", "NAME", "TAIS", "STATE", last.0], &rows, "", out)
}
