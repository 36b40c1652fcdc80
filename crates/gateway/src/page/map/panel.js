// The map's place on the page: what it shows, its legend, and the site that is pointed at.

import { h, show } from "../dom.js";
import { count, foreign, lookUp, note, number } from "../parts.js";
import { outlinesOf } from "./fence.js";
import { ZOOM_STEP, listen } from "./gestures.js";
import { scaleBar } from "./graticule.js";
import { STATES, symbol } from "./marks.js";
import { Painter } from "./paint.js";
import { Sites } from "./sites.js";
import { Bounds, View, clamp } from "./view.js";

const NO_INVENTORY = "For a map of the sites, set inventory.path to a planning export with their positions.";
const TIP_GAP = 14;

const element = (name) => document.getElementById(`map-${name}`);
const [canvas, tip] = ["canvas", "tip"].map(element);
const [view, painter] = [new View(), new Painter(canvas)];

let [inventory, sites, outlines] = [null, new Sites(), []];
/** The number of the chosen warning. */
let subject = null;
/** Until the reader moves the map, it stays fitted to what it shows. */
let isFitted = true;
/** The site under the mouse, and the one that was clicked. */
let [hovered, picked] = [null, null];
let isDrawDue = false;

/** The API leaves out the sites of this inventory, which are at hand. */
export const knownInventory = () => inventory ?? "";

/** `map` is the API's answer, for the `chosen` warning or for the network. */
export function showMap(map, chosen, isOfNetwork) {
  if (map.inventory !== inventory) {
    [inventory, sites, hovered, picked] = [map.inventory, new Sites(map.sites ?? {}), null, null];
  }
  if (chosen?.number !== subject) [subject, isFitted] = [chosen?.number, true];
  sites.setStates(map.groups);
  outlines = outlinesOf(map.geo_fence);
  element("frame").hidden = sites.enbs.length === 0 && outlines.length === 0;
  canvas.classList.remove("outdated");

  const choice = (name, words, isPressed) => h("button", { "data-map-of": name, "aria-pressed": String(isPressed) }, words);
  show("map-title", isOfNetwork ? "Sites of the network" : `Sites for ${chosen.warning}`);
  show("map-choice", chosen && inventory
    && [choice("warning", "Warning", !isOfNetwork), choice("network", "Network", isOfNetwork)]);
  show("map-legend",
    sites.groups.toReversed().map(({ state, sites: { length } }) => h("li", { class: STATES[state].isProblem && "problem" },
      symbol(state), `${number(length)} ${STATES[state].words}`)),
    outlines.length > 0 && h("li", { class: "fence" }, "geo-fence"));
  const unplaced = map.without_position;
  show("map-notes",
    inventory === null ? note(NO_INVENTORY) : unplaced > 0
      && note(`${count(unplaced, "site")} ${unplaced === 1 ? "has" : "have"} no position in the inventory.`, "warn"),
    map.geo_fence?.fault && note(`The geo-fence is faulty: ${map.geo_fence.fault}`, "bad"));
  resize();
}

export function showNoMap() {
  showMap({ inventory: null, groups: [] }, undefined, true);
}

/** What was drawn stays, dimmed. */
export function showMapFailure(cause) {
  canvas.classList.add("outdated");
  show("map-notes", cause);
}

function resize() {
  const { width, height } = canvas.getBoundingClientRect();
  if (width === 0) return;
  Object.assign(view, { width, height });
  if (isFitted) fit();
  showTip();
}

function fit() {
  const bounds = new Bounds();
  outlines.forEach(({ line }) => line.forEach(([x, y]) => bounds.add(x, y)));
  sites.extend(bounds, false);
  if (bounds.isEmpty) sites.extend(bounds, true);
  view.fit(bounds);
  isFitted = true;
  redraw();
}

function moved() {
  isFitted = false;
  if (hovered === null) return redraw();
  hovered = null;
  showTip();
}

function showTip() {
  const site = hovered ?? picked;
  const state = site !== null && sites.stateOf(site);
  const enb = sites.enbs[site];
  show("map-tip", state && [
    h("strong", {}, foreign(sites.names[site] ?? enb)),
    h("div", {}, symbol(state), STATES[state].words),
    site === picked ? lookUp({ list: "enbs", enb }, enb) : h("div", { class: "quiet" }, enb),
  ]);
  tip.classList.toggle("picked", site === picked);
  redraw();
}

function redraw() {
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
}

function draw() {
  isDrawDue = false;
  const site = hovered ?? picked;
  painter.paint(view, sites, outlines, site);
  const { words, pixels } = scaleBar(view);
  show("map-scale", words);
  element("scale").style.width = `${pixels}px`;
  if (site !== null) placeTip(view.left(sites.x[site]), view.top(sites.y[site]));
}

function placeTip(left, top) {
  const { offsetWidth: width, offsetHeight: height } = tip;
  const isInView = left >= 0 && left <= view.width && top >= 0 && top <= view.height;
  Object.assign(tip.style, {
    visibility: isInView ? "" : "hidden",
    left: `${clamp(0, left - width / 2, view.width - width)}px`,
    top: `${isInView ? (top > height + TIP_GAP ? top - height - TIP_GAP : top + TIP_GAP) : 0}px`,
  });
}

const siteAt = (aim) => aim && sites.at(view, aim.left, aim.top, aim.reach);

const controls = {
  fit,
  move(right, down) {
    view.move(right, down);
    moved();
  },
  zoom(factor, left, top) {
    view.zoom(factor, left, top);
    moved();
  },
  hover(aim) {
    const site = siteAt(aim);
    canvas.classList.toggle("on-site", site !== null);
    // On its way to the picked site's link, the mouse passes over others.
    if (site === hovered || picked !== null) return;
    hovered = site;
    showTip();
  },
  pick(aim) {
    [hovered, picked] = [null, siteAt(aim)];
    showTip();
  },
  pickNextProblem() {
    [hovered, picked] = [null, sites.nextProblem(picked)];
    if (picked !== null) controls.move(view.width / 2 - view.left(sites.x[picked]), view.height / 2 - view.top(sites.y[picked]));
    showTip();
  },
  openPicked: () => tip.querySelector("button")?.click(),
};

listen(canvas, controls);
element("in").addEventListener("click", () => controls.zoom(ZOOM_STEP));
element("out").addEventListener("click", () => controls.zoom(1 / ZOOM_STEP));
element("fit").addEventListener("click", fit);
new ResizeObserver(resize).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

/** The window may move to a screen with other pixels. */
function watchResolution() {
  matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", () => {
    redraw();
    watchResolution();
  }, { once: true });
}
watchResolution();
