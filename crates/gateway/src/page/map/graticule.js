// What tells where and how large: meridians, parallels and the length of the scale bar.

import { latitudeOf, wrap, yOf } from "./view.js";

const LEAST_GAP = 90;
const LONGEST_BAR = 110;
/** Labels keep this far from the corners, where they would meet each other or the scale bar. */
const CORNER = 36;

/** The greatest of 1, 2, 5, 10 and so on that is no more than `most`. */
function roundDown(most) {
  const magnitude = 10 ** Math.floor(Math.log10(most));
  return magnitude * ([5, 2].find((step) => step * magnitude <= most) ?? 1);
}

/** Round degrees from `from` to `to`, each with its label. `pixels` is the length of a degree. */
function ticks(from, to, pixels, [negative, positive]) {
  const most = (2.5 * LEAST_GAP) / pixels;
  // These divide 180, so that the lines are the same on both sides of the antimeridian.
  const step = [90, 30, 10].find((degrees) => degrees <= most) ?? roundDown(most);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let nth = Math.ceil(from / step); nth * step <= to; nth++) {
    const own = Number(wrap(nth * step).toFixed(digits));
    const side = own % 180 === 0 ? "" : own < 0 ? negative : positive;
    found.push([nth * step, `${Math.abs(own).toFixed(digits)}°${side}`]);
  }
  return found;
}

export function paintGraticule(context, view, ink, ground) {
  const { x, y, width, height, scale } = view;
  const half = Math.min(width / 2 / scale, 180);
  const [south, north] = [1, -1].map((way) => latitudeOf(y + (way * height) / 2 / scale));
  const hairline = 1 / devicePixelRatio;
  const snap = (pixels) => Math.round(pixels / hairline) * hairline;
  const rule = (...box) => {
    context.globalAlpha = 0.2;
    context.fillRect(...box);
    context.globalAlpha = 1;
  };
  const label = (...words) => {
    // A site under a label must show through.
    context.globalAlpha = 0.5;
    context.strokeText(...words);
    context.globalAlpha = 1;
    context.fillText(...words);
  };
  Object.assign(context, { fillStyle: ink, strokeStyle: ground, lineWidth: 3, font: "11px system-ui, sans-serif" });
  for (const [longitude, words] of ticks(x - half, x + half, scale, "WE")) {
    const left = snap(view.left(longitude));
    rule(left, 0, hairline, height);
    if (left < width - CORNER) label(words, left + 4, 13);
  }
  for (const [latitude, words] of ticks(south, north, height / (north - south), "SN")) {
    const top = snap(view.top(yOf(latitude)));
    rule(0, top, width, hairline);
    if (top > CORNER && top < height - CORNER) label(words, 4, top - 4);
  }
}

/** It holds for the latitude of the middle. */
export function scaleBar(view) {
  const metres = roundDown(LONGEST_BAR * view.metresInAPixel);
  const words = metres < 1000 ? `${Number(metres.toPrecision(1))} m` : `${(metres / 1000).toLocaleString("en")} km`;
  return { words, pixels: metres / view.metresInAPixel };
}
