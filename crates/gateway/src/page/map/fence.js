// A geo-fence's circles and polygons as outlines on the map.

import { EARTH_RADIUS_KM, RADIANS, clamp, wrap, yOf } from "./view.js";

const CIRCLE_POINTS = 720;

/** The points that are so far from a centre on the globe, clockwise. On the map they are no circle. */
function circle({ centre, radius_km: km }) {
  const [from, arc] = [centre.latitude * RADIANS, km / EARTH_RADIUS_KM];
  const { sin, cos } = Math;
  return Array.from({ length: CIRCLE_POINTS }, (_, nth) => {
    const bearing = (2 * Math.PI * nth) / CIRCLE_POINTS;
    const north = sin(from) * cos(arc) + cos(from) * sin(arc) * cos(bearing);
    const east = Math.atan2(sin(bearing) * sin(arc), cos(from) * cos(arc) - sin(from) * sin(arc) * cos(bearing));
    return { latitude: Math.asin(clamp(-1, north, 1)) / RADIANS, longitude: centre.longitude + east / RADIANS };
  });
}

/**
 * Each shape's `line` of places, which ends where it began and does not jump at the antimeridian,
 * and the `area` to tint.
 */
export function outlinesOf(fence) {
  return (fence?.shapes ?? []).filter((shape) => shape.centre || shape.points.length > 0).map((shape) => {
    const points = shape.points ?? circle(shape);
    let x = points[0].longitude;
    const line = [...points, points[0]].map(({ latitude, longitude }) => [x += wrap(longitude - x), yOf(latitude)]);
    const latitude = (shape.centre ?? points[0]).latitude;
    // One that goes round the globe holds a pole. A circle that holds both has its inside outside.
    const [start, pole] = [line[0][0], yOf(latitude < 0 ? -90 : 90)];
    if (Math.abs(x - start) > 180) return { line, area: [...line, [x, pole], [start, pole]] };
    const holdsBothPoles = shape.radius_km / EARTH_RADIUS_KM / RADIANS > 90 + Math.abs(latitude);
    return { line, area: holdsBothPoles ? [] : line };
  });
}

export function paintFence(context, view, outlines, colour) {
  const trace = (places, turns) => {
    context.beginPath();
    const [start] = places[0] ?? [0];
    for (const [x, y] of places) context.lineTo(view.left(start) + (x - start + 360 * turns) * view.scale, view.top(y));
  };
  Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 2, lineJoin: "round", lineCap: "round" });
  for (const { line, area } of outlines) {
    // A wide shape may also come into view from the other side.
    for (const turns of [-1, 0, 1]) {
      context.globalAlpha = 0.06;
      trace(area, turns);
      context.fill();
      context.globalAlpha = 0.85;
      trace(line, turns);
      context.stroke();
    }
  }
  context.globalAlpha = 1;
}
