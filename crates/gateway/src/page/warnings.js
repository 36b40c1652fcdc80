// The live warnings, and for the chosen one its curve, its coverage and its problems.

import { h, show } from "./dom.js";
import {
  bar, count, foreign, lookUp, moment, note, number, pager, percent, span, state, warningId,
} from "./parts.js";

const AREAS_SHOWN = 6;
const PROBLEMS_SHOWN = 5;

/** `progress` is the chosen warning's, or an error. */
export function showLive(page, chosen, progress, areaOffset, now) {
  if (page.total === 0) {
    show("live", h("div", { class: "card" }, note("No warning is on air.")));
    return;
  }
  show("live",
    page.items.map((warning) => {
      const isChosen = warning === chosen;
      return h("article", { class: "card warning" },
        headline(warning, isChosen, page.total > 1, now),
        isChosen && details(warning, progress, areaOffset));
    }),
    page.total > page.limit && pager("live", page, "live warning"));
}

function schedule({ repetition_period: period, number_of_broadcasts: broadcasts }) {
  if (!period || broadcasts === 1) return "once";
  const end = broadcasts ? `, ${number(broadcasts)} times` : " until stopped";
  return `every ${span(period * 1000)}${end}`;
}

function notReached({ tais, cells, tais_total: taisTotal, cells_total: cellsTotal }) {
  const some = (names, total, noun) => total > 0
    && `${count(total, noun)} (${names.slice(0, PROBLEMS_SHOWN).join(", ")}${total > PROBLEMS_SHOWN ? ", …" : ""})`;
  const parts = [some(tais, taisTotal, "tracking area"), some(cells, cellsTotal, "cell")].filter(Boolean);
  return parts.length > 0 && note(`Not reached: ${parts.join(" and ")}.`, "bad");
}

const tone = (words) => (words.startsWith("faulty") ? "bad" : "quiet");

function content({ text, language, content_note: remark }) {
  if (text === null) return h("p", { class: "text" }, remark ? `No text: ${remark}.` : "No text to show.");
  return [
    h("p", { class: "text", dir: "auto", lang: language }, text),
    remark && note(remark, tone(remark)),
  ];
}

function geoFence({ geo_fence_text: words }) {
  return words && h("ul", { class: "geo-fence", "aria-label": "Geo-fence" },
    words.split("; ").map((line) => h("li", { class: tone(line) }, line)));
}

function headline(warning, isChosen, hasOthers, now) {
  const { enbs, cells } = warning;
  const id = warningId(warning);
  const chooser = { class: "link", "data-choose": id, "data-number": warning.number, "aria-expanded": String(isChosen) };
  const others = ["failed", "silent", "pending"].filter((name) => enbs[name] > 0);
  return h("div", { class: "headline" },
    h("div", {},
      h("h3", {}, hasOthers ? h("button", chooser, warning.kind) : warning.kind),
      content(warning),
      h("p", { class: "quiet" }, `${id} · from `, foreign(warning.cbc),
        ` at ${moment(warning.received_at, now)} · ${schedule(warning)}`),
      geoFence(warning),
      warning.reason && note(`It is sent on, but ${warning.reason}.`, "bad"),
      notReached(warning.not_reached)),
    h("div", { class: "reach" },
      h("p", { class: "figure" }, percent(enbs.confirmed, enbs.targeted), " ",
        h("small", {}, `${number(enbs.confirmed)} of ${count(enbs.targeted, "eNB")} confirmed`)),
      bar(enbs.targeted, [["good", enbs.confirmed], ["bad", enbs.failed], ["warn", enbs.silent]]),
      h("p", { class: "states" },
        state("confirmed", count(cells.confirmed, "cell")),
        cells.failed > 0 && state("failed", `${count(cells.failed, "cell")} failed`),
        others.map((name) => state(name, `${count(enbs[name], "eNB")} ${name}`)))));
}

function details(warning, progress, areaOffset) {
  if (progress instanceof Error) return note(`No progress to show: ${progress.message}`, "bad");
  return h("div", { class: "details" },
    h("div", {}, h("h4", {}, "eNBs confirmed over time"), curve(progress.curve, warning.enbs.targeted)),
    h("div", {}, h("h4", {}, "Tracking areas, worst first"), coverage(progress.tais, areaOffset)),
    h("div", {}, h("h4", {}, "Not confirmed"), problems(warning, progress)));
}

function curve(points, targeted) {
  if (points.length === 0) return note("No eNB has confirmed yet.");
  const last = points.at(-1);
  const top = Math.max(targeted, last.enbs, 1);
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(last.ms, 2)));
  const end = [2, 4, 6, 8, 10].map((step) => step * magnitude).find((ms) => ms > last.ms);
  const steps = points.map(({ ms, enbs }) => `H${(ms * 100) / end}V${100 - (enbs * 100) / top}`);
  const line = `M0 100${steps.join("")}H100`;
  const said = `${count(last.enbs, "eNB")} within ${span(last.ms)} of the request`;
  const labels = (name, texts) => h("div", { class: name }, texts.map((text) => h("span", {}, text)));
  return h("figure", { class: "curve" },
    labels("y", [number(top), "0"]),
    h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": said },
      h("path", { class: "grid", d: "M0 0H100M0 50H100M0 100H100" }),
      h("path", { class: "area", d: `${line}V100Z` }),
      h("path", { class: "line", d: line })),
    labels("x", ["0", span(end / 2), span(end)]),
    h("figcaption", {}, said));
}

function coverage(areas, wanted) {
  if (areas.length === 0) return note("None known.");
  const share = (area) => (area.enbs ? area.confirmed_enbs / area.enbs : 0);
  const sorted = [...areas].sort((a, b) =>
    share(a) - share(b) || b.problem_cells - a.problem_cells || a.tac - b.tac);
  const offset = wanted < sorted.length ? wanted : 0;
  return [
    h("ul", { class: "coverage" }, sorted.slice(offset, offset + AREAS_SHOWN).map((area) => h("li", {},
      lookUp({ list: "enbs", tai: area.tai }, area.tai),
      bar(area.enbs, [["good", area.confirmed_enbs], ["warn", area.enbs - area.confirmed_enbs]]),
      h("span", {}, `${number(area.confirmed_enbs)}/${number(area.enbs)}`),
      h("span", {}, area.problem_cells > 0 && state("failed", count(area.problem_cells, "cell")))))),
    sorted.length > AREAS_SHOWN
      && pager("areas", { total: sorted.length, offset, limit: AREAS_SHOWN }, "area"),
  ];
}

function problems(warning, { problem_enbs: enbs, problem_enbs_total: total }) {
  const cells = ["failed", "silent"].filter((name) => warning.cells[name] > 0);
  if (total === 0 && cells.length === 0) {
    return note(warning.enbs.pending > 0 ? "Answers are still due." : "No problem is known.");
  }
  return h("ul", { class: "problems" },
    enbs.slice(0, PROBLEMS_SHOWN).map((enb) => h("li", {},
      lookUp({ list: "enbs", enb: enb.enb }, foreign(enb.name || enb.enb)),
      state(enb.state, enb.reason ?? enb.state))),
    total > PROBLEMS_SHOWN && h("li", {},
      lookUp({ list: "enbs", state: "problem" }, `and ${count(total - PROBLEMS_SHOWN, "more eNB")}`)),
    cells.map((name) => h("li", {},
      lookUp({ list: "cells", state: name, warning: warningId(warning) },
        count(warning.cells[name], "cell")),
      state(name))));
}
