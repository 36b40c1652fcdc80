// Mercator's projection, and the part of it that the map shows. A place is `x`, its longitude, and
// `y`, which grows southwards and is as long as `x` is at that latitude.

export const RADIANS = Math.PI / 180;
export const EARTH_RADIUS_KM = 6371;

/** The projection has no room for the poles. */
const MOST_LATITUDE = 89.9;
/** In pixels for a degree: about 10 cm for a pixel at the equator. */
const MOST_SCALE = 1e6;
const LEAST_FITTED_DEGREES = 0.05;
const MARGIN = 24;

export const clamp = (least, value, most) => Math.max(least, Math.min(value, most));

export const yOf = (latitude) => -Math.asinh(Math.tan(clamp(-MOST_LATITUDE, latitude, MOST_LATITUDE) * RADIANS)) / RADIANS;

export const latitudeOf = (y) => -Math.atan(Math.sinh(y * RADIANS)) / RADIANS;

/** A longitude, or a difference of two, from -180 to 180. */
export const wrap = (degrees) => degrees - 360 * Math.floor(degrees / 360 + 0.5);

/** A box round places. It is cut open at the antimeridian or at Greenwich, whichever makes it narrower. */
export class Bounds {
  #spans = [0, 180].map((middle) => ({ middle, west: Infinity, east: -Infinity }));
  top = Infinity;
  bottom = -Infinity;

  add(x, y) {
    for (const span of this.#spans) {
      const own = span.middle + wrap(x - span.middle);
      span.west = Math.min(span.west, own);
      span.east = Math.max(span.east, own);
    }
    this.top = Math.min(this.top, y);
    this.bottom = Math.max(this.bottom, y);
  }

  get isEmpty() {
    return this.top > this.bottom;
  }

  get span() {
    const [first, second] = this.#spans;
    return first.east - first.west <= second.east - second.west ? first : second;
  }
}

/** Lengths on the screen are in CSS pixels. */
export class View {
  /** The place in the middle. */
  x = 0;
  y = 0;
  /** Pixels for a degree of longitude. */
  scale = 1;
  width = 1;
  height = 1;

  left(x) {
    return this.width / 2 + wrap(x - this.x) * this.scale;
  }

  top(y) {
    return this.height / 2 + (y - this.y) * this.scale;
  }

  get metresInAPixel() {
    return (EARTH_RADIUS_KM * 1000 * RADIANS * Math.cos(latitudeOf(this.y) * RADIANS)) / this.scale;
  }

  /** Drags the map by so many pixels. */
  move(right, down) {
    this.x = wrap(this.x - right / this.scale);
    this.y = clamp(yOf(90), this.y - down / this.scale, yOf(-90));
  }

  /** What is at `left` and `top` stays there. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    this.move(-right, -down);
    this.#setScale(this.scale * factor);
    this.move(right, down);
  }

  fit(bounds) {
    if (bounds.isEmpty) return;
    const { span: { west, east }, top, bottom } = bounds;
    const filling = (pixels, degrees) => (pixels - 2 * MARGIN) / Math.max(degrees, LEAST_FITTED_DEGREES);
    [this.x, this.y] = [wrap((west + east) / 2), (top + bottom) / 2];
    this.#setScale(Math.min(filling(this.width, east - west), filling(this.height, bottom - top)));
  }

  #setScale(scale) {
    this.scale = clamp(Math.max(Math.min(this.width, this.height) / 500, 0.1), scale, MOST_SCALE);
  }
}
