//! `inventories.columns` and `inventory_sites.sites`.

use pwsgw_inventory::{Cell, Details, Position, Site};

use super::{In, Out, each};

pub(crate) fn of_columns(columns: &[String]) -> Vec<u8> {
    each(columns, |out, column| _ = out.octets(column.as_bytes()))
}

pub(crate) fn columns(blob: &mut In<'_>) -> Option<Vec<String>> {
    blob.rest(text)
}

pub(crate) fn of_sites(sites: &[Site]) -> Vec<u8> {
    each(sites, |out, site| {
        out.enb(site.id).flags([site.is_kind_stated]).list(&site.tais, |out, tai| out.tai(*tai));
        of_details(out, &site.details).list(&site.cells, |out, cell| {
            let is_as_site = cell.details == site.details;
            out.cell(cell.cgi).flags([cell.tai.is_some(), !is_as_site]).maybe(cell.tai, Out::tai);
            out.maybe((!is_as_site).then_some(&cell.details), of_details)
        });
    })
}

fn of_details<'a>(out: &'a mut Out, details: &Details) -> &'a mut Out {
    let Details { name, position, others, .. } = details;
    out.flags([name.is_some(), position.is_some()]);
    out.maybe(name.as_deref(), |out, name| out.octets(name.as_bytes()));
    out.maybe(*position, |out, it| {
        out.int(8, it.latitude.to_bits()).int(8, it.longitude.to_bits())
    });
    out.list(others, |out, other| out.octets(other.as_bytes()))
}

pub(crate) fn sites(blob: &mut In<'_>) -> Option<Vec<Site>> {
    blob.rest(|it| {
        let mut site = Site::default();
        (site.id, [site.is_kind_stated], site.tais) = (it.enb()?, it.flags()?, it.list(In::tai)?);
        site.details = details(it)?;
        site.cells = it.list(|it| {
            let (mut cell, cgi, [has_tai, has_own]) = (Cell::default(), it.cell()?, it.flags()?);
            (cell.cgi, cell.tai) = (cgi, it.maybe(has_tai, In::tai)?);
            cell.details = it.maybe(has_own, details)?.unwrap_or_else(|| site.details.clone());
            Some(cell)
        })?;
        Some(site)
    })
}

fn details(it: &mut In<'_>) -> Option<Details> {
    let (mut details, [has_name, has_position]) = (Details::default(), it.flags()?);
    details.name = it.maybe(has_name, text)?;
    details.position = it.maybe(has_position, |it| {
        let mut position = Position::default();
        position.latitude = f64::from_bits(it.int(8)?);
        position.longitude = f64::from_bits(it.int(8)?);
        Some(position)
    })?;
    details.others = it.list(text)?.into();
    Some(details)
}

fn text<T: for<'a> From<&'a str>>(blob: &mut In<'_>) -> Option<T> {
    str::from_utf8(blob.octets()?).ok().map(T::from)
}
