//! `pwsgw check`.

use std::io::{self, Write};
use std::process::ExitCode;

use pwsgw_gateway::config::{LISTENERS, Loaded, Source};
use pwsgw_proto::text::escape;

use crate::cli::Check;
use crate::failure::{Failure, Outcome};

pub fn run(options: Check, out: &mut dyn Write) -> Outcome {
    let (source, resolved) =
        (Source::File(options.config), if options.no_resolve { &[] } else { LISTENERS });
    let Loaded { config, warnings, .. } =
        source.load_resolving(resolved).map_err(Failure::refused)?;
    let warn = |warning: &str| _ = writeln!(io::stderr(), "pwsgw: warning: {warning}");
    warnings.iter().for_each(|warning| warn(warning));
    let mut summary = String::new();
    if let Some(path) = source.inventory_path(&config).filter(|_| !options.no_inventory) {
        let inventory =
            pwsgw_inventory::read(&path, &config.mme.plmns).map_err(Failure::refused)?;
        let (path, sites) = (escape(path.as_os_str().as_encoded_bytes()), &inventory.sites);
        inventory.notes.iter().for_each(|note| warn(&format!("{path}: {note}")));
        let cells: usize = sites.iter().map(|site| site.cells.len()).sum();
        let placed = sites.iter().filter(|site| site.details.position.is_some()).count();
        let sites = format!("{} sites, {placed} of them with a position", sites.len());
        summary = format!("# The inventory {path} has {sites}, and {cells} cells.\n");
    }
    if !options.quiet {
        write!(out, "{summary}{config}")?;
    }
    Ok(ExitCode::SUCCESS)
}
