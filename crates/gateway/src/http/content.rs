//! What a write says, and where and how often it is to be shown.

use pwsgw_proto::cbs;
use pwsgw_proto::s1ap::WriteReplaceRequest;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Default, Serialize, JsonSchema)]
pub(super) struct Wording {
    /// As handsets show it.
    text: Option<String>,
    /// Its ISO 639 code, if the warning states one.
    language: Option<String>,
    /// What the content is if it is not text, or what is wrong with it.
    content_note: Option<String>,
    /// The Warning Area Coordinates in words. A warning has the first 5 shapes and the first 5
    /// points of each, and a request has all.
    geo_fence_text: Option<String>,
}

impl Wording {
    /// `most` bounds the shapes, and each polygon's points.
    pub fn of(write: &WriteReplaceRequest, most: usize) -> Self {
        let cbs::Content { text, language, note, .. } = write.read_content();
        let geo_fence_text = write.geo_fence().map(|fence| fence.lines(most).join("; "));
        Self { text, language, content_note: note, geo_fence_text }
    }
}

#[derive(Default, Serialize, JsonSchema)]
pub(super) struct Schedule {
    /// Seconds between broadcasts.
    repetition_period: Option<u32>,
    /// 0 is until it is stopped.
    number_of_broadcasts: Option<u16>,
    /// Whether it goes on air beside other warnings, and replaces none.
    concurrent: Option<bool>,
}

impl Schedule {
    pub fn of(write: &WriteReplaceRequest) -> Self {
        let period = write.extended_repetition_period.unwrap_or(write.repetition_period.into());
        Self {
            repetition_period: Some(period),
            number_of_broadcasts: Some(write.number_of_broadcasts),
            concurrent: Some(write.concurrent),
        }
    }
}

/// What the Warning Area Coordinates say: where handsets show the warning.
#[derive(Serialize, JsonSchema)]
pub(super) struct GeoFence {
    /// If there is a fault, those before it.
    shapes: Vec<Shape>,
    /// Seconds that a handset may take to find its position. 255 leaves it to the handset.
    wait_time: Option<u8>,
    /// What is wrong with the coordinates.
    fault: Option<String>,
}

/// A part of a geo-fence.
#[derive(Serialize, JsonSchema)]
#[serde(tag = "shape", rename_all = "snake_case")]
enum Shape {
    Circle { centre: Point, radius_km: f64 },
    Polygon { points: Vec<Point> },
}

/// In degrees. North and east are positive.
#[derive(Serialize, JsonSchema)]
struct Point {
    latitude: f64,
    longitude: f64,
}

impl GeoFence {
    pub fn of(fence: cbs::GeoFence) -> Self {
        let point = |it: &cbs::Point| Point { latitude: it.latitude, longitude: it.longitude };
        let shapes = fence.shapes.iter().filter_map(|shape| match shape {
            cbs::Shape::Circle { centre, radius_km } => {
                Some(Shape::Circle { centre: point(centre), radius_km: *radius_km })
            }
            cbs::Shape::Polygon { points } => {
                Some(Shape::Polygon { points: points.iter().map(point).collect() })
            }
            _ => None,
        });
        Self { shapes: shapes.collect(), wait_time: fence.wait_time, fault: fence.fault }
    }
}

/// The content of message id 4400, which has handsets check their position again.
#[derive(Serialize, JsonSchema)]
pub(super) struct Trigger {
    /// 1 if each warning keeps its own coordinates, and 2 if they share them.
    r#type: u8,
    warnings: Vec<WarningId>,
}

/// What names a warning.
#[derive(Serialize, JsonSchema)]
pub(super) struct WarningId {
    /// The Message Identifier: what kind of warning it is.
    message_id: u16,
    /// The Serial Number: which of its kind it is.
    serial: u16,
}

impl From<pwsgw_proto::WarningId> for WarningId {
    fn from(id: pwsgw_proto::WarningId) -> Self {
        Self { message_id: id.message_id.0, serial: id.serial.0 }
    }
}

impl Trigger {
    pub fn of(trigger: cbs::Trigger) -> Self {
        let warnings = trigger.warnings.into_iter().map(WarningId::from).collect();
        Self { r#type: trigger.kind, warnings }
    }
}
