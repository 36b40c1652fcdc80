//! The table of the eNBs that have not answered.

use std::io::{self, Write};

use pwsgw_gateway::admin::protocol::Enb;

use crate::show::table;
use crate::show::words::{joined, shortened};

/// `last` is a further column: its title, and how to fill it.
pub fn print_enbs(
    enbs: &[Enb],
    last: (&str, &dyn Fn(&Enb) -> &'static str),
    out: &mut dyn Write,
) -> io::Result<()> {
    let has_members = enbs.iter().any(|enb| !enb.other_members.is_empty());
    let row = |enb: &Enb| {
        let site = enb.site.as_ref().filter(|_| enb.site != enb.name).map(|it| format!("({it})"));
        let names = [enb.name.clone(), site].map(|it| shortened(it.unwrap_or_default(), 32));
        let mut row = vec![
            enb.enb.clone(),
            joined(names, " "),
            shortened(enb.tais.join(" "), 32),
            enb.state.clone(),
            last.1(enb).to_owned(),
        ];
        row.extend(has_members.then(|| enb.other_members.join(" ")));
        row
    };
    let rows = Vec::from_iter(enbs.iter().map(row));
    let titles = ["ENB", "NAME", "TAIS", "STATE", last.0, "OTHER MEMBERS"];
    table::print(&titles[..5 + usize::from(has_members)], &rows, "", out)
}
