// The inventory's sites as places on the map, and how each stands.

import { STATES } from "./marks.js";
import { yOf } from "./view.js";

/** A problem is found from this much further away, so that it can be picked out of a town. */
const PROBLEM_PULL = 6;

export class Sites {
  /** Each has a `state` and the indexes of its `sites`. They are in the order in which they are drawn. */
  groups = [];

  constructor({ enbs = [], names = [], latitudes = [], longitudes = [] } = {}) {
    Object.assign(this, { enbs, names, x: Float64Array.from(longitudes), y: Float64Array.from(latitudes, yOf) });
  }

  /** `groups` are the API's. A site that is in none is `outside`. */
  setStates(groups) {
    const isGrouped = new Uint8Array(this.enbs.length);
    for (const { sites } of groups) for (const site of sites) isGrouped[site] = 1;
    const outside = [];
    for (let site = 0; site < isGrouped.length; site++) if (!isGrouped[site]) outside.push(site);
    const all = [{ state: "outside", sites: outside }, ...groups];
    this.groups = Object.keys(STATES).flatMap((name) => all
      .filter(({ state, sites }) => state === name && sites.length > 0)
      .map(({ state, sites }) => ({ state, sites: new Uint32Array(sites) })));
  }

  stateOf(site) {
    return this.groups.find(({ sites }) => sites.includes(site))?.state;
  }

  /** Adds the sites that the warning is for, or all. */
  extend(bounds, withOutside) {
    for (const { state, sites } of this.groups) {
      if (withOutside || state !== "outside") for (const site of sites) bounds.add(this.x[site], this.y[site]);
    }
  }

  /** The site at a point of the screen, or null if none is within `reach` pixels. */
  at(view, left, top, reach) {
    let [found, least] = [null, Infinity];
    for (const { state, sites } of this.groups) {
      const pull = STATES[state].isProblem ? PROBLEM_PULL : 0;
      for (const site of sites) {
        const down = view.top(this.y[site]) - top;
        if (Math.abs(down) > reach) continue;
        const distance = Math.hypot(view.left(this.x[site]) - left, down);
        if (distance <= reach && distance - pull <= least) [found, least] = [site, distance - pull];
      }
    }
    return found;
  }

  /** The problem after `site`, gravest first, or null if there is none. */
  nextProblem(site) {
    const problems = this.groups.filter(({ state }) => STATES[state].isProblem).reverse().flatMap(({ sites }) => [...sites]);
    return problems[(problems.indexOf(site) + 1) % problems.length] ?? null;
  }
}
