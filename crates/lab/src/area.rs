//! The forms in which a CBC says where a warning is to be aired.

use std::str::FromStr;

use bytes::Bytes;
use clap::ValueEnum;
use pwsgw_proto::{Cgi, WarningArea};
use serde::Serialize;

use crate::Error;

/// What one Warning Area List holds.
const MOST_CELLS: usize = 65_535;
/// What Warning Area Coordinates hold, and of that one shape.
const MOST_OCTETS: usize = 1024;
const MOST_POINTS: usize = 185;

/// What the Warning Area List names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Form {
    /// Every cell, and no List of TAIs, as a CBC does that has drawn a polygon
    Cells,
    /// The tracking areas, which are also the List of TAIs
    Tais,
    /// Nothing: there is no Warning Area List
    None,
}

pub(crate) fn of_cells(cells: Vec<Cgi>) -> Result<WarningArea, Error> {
    match cells.len() {
        1..=MOST_CELLS => Ok(WarningArea::Cells(cells)),
        count => Err(Error::Invalid(format!(
            "--area cells would list {count} cells, and a Warning Area List holds from 1 to {MOST_CELLS}"
        ))),
    }
}

/// A polygon or a circle as CAP writes it, and as one element of Warning Area Coordinates
/// (ATIS-0700041).
#[derive(Clone, Debug)]
pub(crate) struct Shape(Vec<u8>);

impl Shape {
    /// Each field is a value with its number of bits.
    fn new(kind: u8, fields: Vec<(u32, usize)>) -> Self {
        let octets = 2 + fields.iter().map(|(_, bits)| bits).sum::<usize>().div_ceil(8);
        let header = [(kind.into(), 4), (octets as u32, 10), (0, 2)];
        let bits = header.into_iter().chain(fields);
        let bits = bits.flat_map(|(value, bits)| (0..bits).rev().map(move |bit| value >> bit & 1));
        let mut element = vec![0; octets];
        bits.enumerate().for_each(|(at, bit)| element[at / 8] |= (bit as u8) << (7 - at % 8));
        Self(element)
    }
}

fn point(text: &str) -> Result<[(u32, usize); 2], String> {
    let field = |degrees: &str, most: f64| {
        let degrees = degrees.parse::<f64>().ok().filter(|it| it.abs() <= most)?;
        let steps = (degrees + most) / (2.0 * most) * f64::from(1 << 22);
        Some(((steps as u32).min((1 << 22) - 1), 22))
    };
    let read = |(latitude, longitude)| Some([field(latitude, 90.0)?, field(longitude, 180.0)?]);
    let fault =
        || format!("{text:?} is not a latitude and a longitude in degrees, as in 35.68,139.77");
    text.split_once(',').and_then(read).ok_or_else(fault)
}

impl FromStr for Shape {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match Vec::from_iter(text.split_whitespace())[..] {
            [centre, radius] if !radius.contains(',') => {
                let steps = radius.parse::<f64>().ok().map(|km| (km * 64.0).ceil());
                let steps = steps.filter(|it| (1.0..f64::from(1 << 20)).contains(it));
                let steps = steps.ok_or(format!("{radius:?} is not a radius of up to 16383 km"))?;
                Ok(Self::new(3, point(centre)?.into_iter().chain([(steps as u32, 20)]).collect()))
            }
            ref points if (3..=MOST_POINTS).contains(&points.len()) => {
                let points = points.iter().map(|it| point(it)).collect::<Result<Vec<_>, _>>()?;
                Ok(Self::new(2, points.concat()))
            }
            _ => Err(format!(
                "expected a circle, as in \"35.68,139.77 25\" with its radius in km, or a polygon of 3 \
                 to {MOST_POINTS} points, as in \"35,139 36,139 36,140\""
            )),
        }
    }
}

pub(crate) fn coordinates(shapes: &[Shape]) -> Result<Option<Bytes>, Error> {
    let octets = Vec::from_iter(shapes.iter().flat_map(|shape| &shape.0).copied());
    match octets.len() {
        0 => Ok(None),
        1..=MOST_OCTETS => Ok(Some(octets.into())),
        length => Err(Error::Invalid(format!(
            "the shapes take {length} octets, and Warning Area Coordinates hold {MOST_OCTETS}"
        ))),
    }
}
