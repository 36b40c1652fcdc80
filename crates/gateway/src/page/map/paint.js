// Draws a frame. Sites are stamped straight into pixels, since a call to the canvas for each of
// 100,000 takes too long.

import { paintFence } from "./fence.js";
import { paintGraticule } from "./graticule.js";
import { STATES, stampOf } from "./marks.js";
import { clamp, wrap } from "./view.js";

/** Beyond so many in view, the marks of a problem shrink so that they do not hide each other. */
const FEW_PROBLEMS = 150;

export class Painter {
  #context;
  #image = null;
  /** The column and row of each site, and the squares of a grid that have a mark. Both are scratch. */
  #spots = new Int32Array(0);
  #taken = new Uint8Array(0);

  constructor(canvas) {
    this.#context = canvas.getContext("2d", { alpha: false });
  }

  paint(view, sites, outlines, picked) {
    const [context, ratio] = [this.#context, devicePixelRatio];
    const style = getComputedStyle(context.canvas);
    const colour = (name) => style.getPropertyValue(`--map-${name}`).trim();
    this.#clear(Math.round(view.width * ratio), Math.round(view.height * ratio), colour("ground"));

    const groups = this.#place(view, sites, ratio);
    const room = Math.sqrt((view.width * view.height) / groups.reduce((sum, { spots }) => sum + spots.length / 2, 1));
    const usual = clamp(1, room / 6.5, 4.5);
    for (const { state, spots } of groups) {
      const { shape, colour: name, isProblem } = STATES[state];
      const radius = isProblem ? clamp(usual + 1, 6.5 * Math.sqrt(FEW_PROBLEMS / (spots.length / 2)), 6.5) : usual;
      const pixels = Math.round(radius * ratio * 4) / 4;
      const rim = isProblem && radius > 4 ? colour("ground") : null;
      this.#stamp(spots, stampOf(shape, pixels, colour(name), rim), Math.max(1, Math.floor(pixels)));
    }
    context.putImageData(this.#image, 0, 0);

    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    paintFence(context, view, outlines, colour("fence"));
    paintGraticule(context, view, colour("label"), colour("ground"));
    if (picked === null) return;
    Object.assign(context, { strokeStyle: colour("missing"), lineWidth: 1.5 });
    context.beginPath();
    context.arc(view.left(sites.x[picked]), view.top(sites.y[picked]), 11, 0, 2 * Math.PI);
    context.stroke();
  }

  #clear(width, height, ground) {
    if (this.#image?.width !== width || this.#image.height !== height) {
      Object.assign(this.#context.canvas, { width, height });
      this.#image = new ImageData(width, height);
      this.#taken = new Uint8Array(width * height);
    }
    const { data } = this.#image;
    data.set([1, 3, 5].map((at) => parseInt(ground.slice(at, at + 2), 16)).concat(255));
    const words = new Uint32Array(data.buffer);
    words.fill(words[0]);
  }

  /** Each group, with the column and row of each of its sites that is in view. */
  #place(view, { x, y, groups }, ratio) {
    if (this.#spots.length < 2 * x.length) this.#spots = new Int32Array(2 * x.length);
    const [spots, { width, height }, scale] = [this.#spots, this.#image, view.scale * ratio];
    let end = 0;
    return groups.map(({ state, sites }) => {
      const start = end;
      for (let nth = 0; nth < sites.length; nth++) {
        const column = width / 2 + wrap(x[sites[nth]] - view.x) * scale;
        const row = height / 2 + (y[sites[nth]] - view.y) * scale;
        if (column < 0 || column >= width || row < 0 || row >= height) continue;
        spots[end++] = column;
        spots[end++] = row;
      }
      return { state, spots: spots.subarray(start, end) };
    });
  }

  /** Of the sites in one square of `grid` pixels only the first is drawn, since it covers the others. */
  #stamp(spots, { reach, pixels }, grid) {
    const { data, width, height } = this.#image;
    const columns = Math.ceil(width / grid);
    const taken = this.#taken.fill(0, 0, columns * Math.ceil(height / grid));
    for (let nth = 0; nth < spots.length; nth += 2) {
      const column = spots[nth];
      const row = spots[nth + 1];
      const square = ((row / grid) | 0) * columns + ((column / grid) | 0);
      if (taken[square]) continue;
      taken[square] = 1;
      const isAtEdge = column < reach || column >= width - reach || row < reach || row >= height - reach;
      for (let pixel = 0; pixel < pixels.length; pixel += 6) {
        const left = column + pixels[pixel];
        const top = row + pixels[pixel + 1];
        if (isAtEdge && (left < 0 || left >= width || top < 0 || top >= height)) continue;
        const at = 4 * (top * width + left);
        const opacity = pixels[pixel + 5] + 1;
        data[at] += ((pixels[pixel + 2] - data[at]) * opacity) >> 8;
        data[at + 1] += ((pixels[pixel + 3] - data[at + 1]) * opacity) >> 8;
        data[at + 2] += ((pixels[pixel + 4] - data[at + 2]) * opacity) >> 8;
      }
    }
  }
}
