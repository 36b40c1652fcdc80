// The mark of each state, for the legend and for the map. Those that can meet differ in shape.

import { h } from "../dom.js";

const circle = (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;

/** Paths that reach about 1 from the origin, and are filled by the even-odd rule. */
const SHAPES = {
  speck: circle(0.6),
  disc: circle(0.9),
  ring: circle(1) + circle(0.5),
  dash: "M-1 -.4H1V.4H-1Z",
  hourglass: "M-.8 -1H.8L-.8 1H.8Z",
  diamond: "M0 -1.15L1.15 0L0 1.15L-1.15 0Z",
  triangle: "M0 -1.1L1.1 .85H-1.1Z",
  square: "M-.85 -.85H.85V.85H-.85Z",
  cross: "M-1 -.6L-.6 -1L0 -.4L.6 -1L1 -.6L.4 0L1 .6L.6 1L0 .4L-.6 1L-1 .6L-.4 0Z",
  star: "M0 -1.25L.38 -.45L1.2 -.35L.6 .25L.75 1.1L0 .68L-.75 1.1L-.6 .25L-1.2 -.35L-.38 -.45Z",
};

/** A later one is drawn over an earlier one. A colour is that of `--map-` and its name. */
export const STATES = {
  outside: { words: "not in its area", shape: "speck", colour: "outside" },
  expired: { words: "expired", shape: "dash", colour: "ended" },
  stopped: { words: "stopped", shape: "ring", colour: "ended" },
  connected: { words: "connected", shape: "disc", colour: "good" },
  confirmed: { words: "confirmed", shape: "disc", colour: "good" },
  pending: { words: "pending", shape: "hourglass", colour: "fence" },
  partial: { words: "partly failed", shape: "diamond", colour: "partial", isProblem: true },
  problem: { words: "with a problem", shape: "triangle", colour: "warn", isProblem: true },
  missing: { words: "missing", shape: "cross", colour: "missing", isProblem: true },
  silent: { words: "silent", shape: "triangle", colour: "warn", isProblem: true },
  failed: { words: "failed", shape: "square", colour: "bad", isProblem: true },
  unstopped: { words: "may still air it", shape: "star", colour: "bad", isProblem: true },
};

export function symbol(state) {
  const { shape, colour } = STATES[state];
  return h("svg", { class: `mark ${colour}`, viewBox: "-1.3 -1.3 2.6 2.6", "aria-hidden": "true" },
    h("path", { d: SHAPES[shape] }));
}

const stamps = new Map();

/**
 * A mark as the pixels that it covers: for each its column and row from the middle, and its red,
 * green, blue and opacity. `radius` is in device pixels. A `rim` sets it off from its neighbours.
 */
export function stampOf(shape, radius, colour, rim) {
  const key = [shape, radius, colour, rim].join();
  if (!stamps.has(key)) stamps.set(key, makeStamp(shape, radius, colour, rim));
  return stamps.get(key);
}

function makeStamp(shape, radius, colour, rim) {
  const reach = Math.ceil(radius * 1.5);
  const side = 2 * reach + 1;
  const context = new OffscreenCanvas(side, side).getContext("2d", { willReadFrequently: true });
  const path = new Path2D(SHAPES[shape]);
  context.setTransform(radius, 0, 0, radius, side / 2, side / 2);
  Object.assign(context, { fillStyle: colour, strokeStyle: rim, lineWidth: 0.45, lineJoin: "round" });
  if (rim) context.stroke(path);
  context.fill(path, "evenodd");
  const { data } = context.getImageData(0, 0, side, side);
  const pixels = [];
  for (let at = 0; at < side * side; at++) {
    const colours = data.subarray(4 * at, 4 * at + 4);
    if (colours[3] > 15) pixels.push((at % side) - reach, Math.floor(at / side) - reach, ...colours);
  }
  return { reach, pixels: Int32Array.from(pixels) };
}
