//! The warning's shapes and the rows as one FeatureCollection (RFC 7946), a feature to a line.

use std::io::{self, Write};

use pwsgw_proto::cbs::Shape;
use serde_json::{Value as Json, json};

use crate::columns::{Columns, FEATURE, RADIUS_KM};
use crate::row::Row;
use crate::text::exact_number;
use crate::value::Value;
use crate::warning::Warning;
use crate::{inert_json, outline, summary};

pub fn write<'a>(
    warning: &Warning,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    out: &mut impl Write,
) -> io::Result<()> {
    let columns = Columns::new(&warning.columns);
    let properties = properties(&columns, rows.clone());
    out.write_all(br#"{"type":"FeatureCollection","warning":"#)?;
    inert_json::write(&mut *out, &about(warning))?;
    out.write_all(br#","features":["#)?;
    let mut separator = "\n";
    // A GIS draws in this order, so the shapes lie under the points.
    for shape in &warning.shapes {
        write!(out, "{separator}{}", area(shape))?;
        separator = ",\n";
    }
    for row in rows {
        let point = row.place().map(|(y, x)| json!({ "type": "Point", "coordinates": [x, y] }));
        let kind = if row.cell.is_some() { "cell" } else { "site" };
        write!(out, r#"{separator}{{"type":"Feature","geometry":{}"#, Json::from(point))?;
        write!(out, r#","properties":{{"{FEATURE}":"{kind}""#)?;
        for (property, value) in properties.iter().zip(columns.values(&row)) {
            out.write_all(property.key.as_bytes())?;
            inert_json::write(&mut *out, &typed(value, property.is_numeric))?;
        }
        out.write_all(b"}}")?;
        separator = ",\n";
    }
    out.write_all(b"\n]}\n")
}

struct Property {
    /// With the comma before it and the colon after it.
    key: String,
    is_numeric: bool,
}

/// A field of a GIS has one type, so a kept column has numbers only if all its values are.
fn properties<'a>(columns: &Columns, rows: impl Iterator<Item = Row<'a>>) -> Vec<Property> {
    let property = |heading: &String| Property {
        key: format!(",{}:", inert_json::to_string(&json!(heading))),
        is_numeric: true,
    };
    let mut properties: Vec<Property> = columns.headings().iter().map(property).collect();
    let first_kept = properties.len() - columns.kept().len();
    for row in rows {
        for (property, text) in properties[first_kept..].iter_mut().zip(row.others) {
            property.is_numeric =
                property.is_numeric && (text.is_empty() || exact_number(text).is_some());
        }
    }
    properties
}

fn typed(value: Value, is_numeric: bool) -> Json {
    match value {
        Value::Empty => Json::Null,
        Value::Text(text) => text.into(),
        Value::Kept(text) if is_numeric => text.parse().map_or(Json::Null, Json::Number),
        Value::Kept(text) => text.into(),
        Value::Integer(number) => number.into(),
        Value::Decimal(number) => number.into(),
        Value::Flag(flag) => flag.into(),
        Value::Time(time) => time.to_string().into(),
    }
}

/// A foreign member (RFC 7946 6.1), so that the file says what it is about.
fn about(warning: &Warning) -> Json {
    let time = |unix_ms| typed(Value::time(unix_ms), false);
    let notes = Vec::from_iter(summary::caveat(warning).into_iter().chain(warning.notes.clone()));
    json!({
        "message_id": warning.id.message_id.0,
        "serial": warning.id.serial.0,
        "number": warning.number,
        "state": warning.state,
        "cbc": warning.cbc,
        "text": warning.text,
        "received_at": time(Some(warning.received_ms)),
        "ended_at": time(warning.ended_ms),
        "gateway": warning.gateway,
        "made_at": time(Some(warning.made_ms)),
        "facts": warning.facts,
        "notes": notes,
        "partial": warning.partial,
    })
}

fn area(shape: &Shape) -> Json {
    let mut parts = outline::parts(&outline::ring(shape));
    for part in &mut parts {
        part.push(part[0]);
    }
    let polygons: Vec<_> = parts.iter().map(|part| [part]).collect();
    let geometry = match &polygons[..] {
        [] => Json::Null,
        [polygon] => json!({ "type": "Polygon", "coordinates": polygon }),
        _ => json!({ "type": "MultiPolygon", "coordinates": polygons }),
    };
    let properties = match shape {
        Shape::Circle { centre, radius_km } => json!({
            FEATURE: "circle",
            RADIUS_KM: radius_km,
            "latitude": centre.latitude,
            "longitude": centre.longitude,
        }),
        _ => json!({ FEATURE: "polygon" }),
    };
    json!({ "type": "Feature", "geometry": geometry, "properties": properties })
}
