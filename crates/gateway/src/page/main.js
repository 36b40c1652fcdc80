// Keeps the page up to date, and says so when it is not.

import { h, show } from "./dom.js";
import { getFilters, setFilters, showList } from "./lists.js";
import { clock, count, note, warningId } from "./parts.js";
import { showSummary, verdict } from "./summary.js";
import { showLive } from "./warnings.js";

const REFRESH_MS = 2000;
const TIMEOUT_MS = 20_000;
const STALE_MS = 10_000;
const TYPING_MS = 250;

const offsets = { live: 0, areas: 0, list: 0 };
let chosenNumber = null;
/** The last status, when it came by this browser's clock, and why none has come since. */
const latest = { status: null, at: Date.now(), error: null };

async function get(path, query = {}) {
  const options = { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(query)}`, options)
    .catch((cause) => Promise.reject(new Error("the gateway does not answer", { cause })));
  const body = await response.json().catch(() => null);
  if (!response.ok || !body) throw new Error(body?.error ?? `the answer was HTTP ${response.status}`);
  return body;
}

/** One page of a list, or its last page if the list has shrunk. */
async function getPage(name, path, query, limit) {
  const page = await get(path, { ...query, limit, offset: offsets[name] });
  if (page.items.length > 0 || page.offset === 0) return page;
  offsets[name] = Math.max(Math.ceil(page.total / limit) - 1, 0) * limit;
  return get(path, { ...query, limit, offset: offsets[name] });
}

/**
 * Keeps one part of the page fresh, and gives a function that refreshes it after a delay. `load`
 * gives the function that draws, so that an answer that was overtaken is dropped.
 */
function keepFresh(load, fail) {
  let timer;
  let newest = 0;
  async function refresh(turn) {
    const started = performance.now();
    try {
      const draw = await load();
      if (turn === newest) draw();
    } catch (error) {
      if (turn === newest) fail(error);
    }
    // A busy gateway is asked less often.
    const pause = Math.min(3 * (performance.now() - started), STALE_MS / 2);
    if (turn === newest) schedule(Math.max(REFRESH_MS, pause));
  }
  function schedule(delay = 0) {
    clearTimeout(timer);
    timer = setTimeout(refresh, delay, ++newest);
  }
  schedule();
  return schedule;
}

const isOutOfDate = () => Boolean(latest.error) || Date.now() - latest.at > STALE_MS;

/** Keeps what a part showed, dimmed, while the whole gateway is away. Else shows the cause. */
const showFailure = (id) => (error) => {
  // This is how `fetch` says that there is no connection.
  if (error.cause instanceof TypeError) latest.error = error;
  if (!isOutOfDate()) show(id, note(`Cannot show this: ${error.message}`, "bad"));
  showFreshness();
};

function showFreshness() {
  const { status, error } = latest;
  const isStale = isOutOfDate();
  document.body.classList.toggle("stale", isStale);
  show("stale", isStale && [
    h("strong", {}, status ? `Out of date since ${clock(status.now)}` : "No data"),
    `: ${error?.message ?? "the gateway is slow to answer"}. Trying again.`,
  ]);
  if (!status) return;
  const [tone, word] = isStale ? ["warn", "Unknown"] : verdict(status);
  show("verdict", h("span", { class: `state ${tone}` }, word));
  const live = !isStale && status.warnings.live > 0 && count(status.warnings.live, "live warning");
  document.title = [isStale ? "Out of date" : word, live, status.name].filter(Boolean).join(" · ");
}

const form = document.getElementById("filters");
const filtersInAddress = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
setFilters(filtersInAddress());

const refreshSummary = keepFresh(async () => {
  const status = await get("status");
  return () => {
    showSummary(status);
    Object.assign(latest, { status, at: Date.now(), error: null });
    showFreshness();
  };
}, (error) => {
  latest.error = error;
  showFreshness();
});

const today = () => latest.status?.now ?? new Date().toISOString();

const refreshLive = keepFresh(async () => {
  const page = await getPage("live", "warnings", { state: "live" }, 4);
  const chosen = page.items.find((warning) => String(warning.number) === chosenNumber) ?? page.items[0];
  const progress = chosen && await get(`warnings/${warningId(chosen)}/progress`, { number: chosen.number })
    .catch((error) => error);
  return () => showLive(page, chosen, progress, offsets.areas, today());
}, showFailure("live"));

const refreshList = keepFresh(async () => {
  const { list, ...query } = getFilters();
  const few = list === "cells" ? { warnings_limit: 5 } : {};
  const page = await getPage("list", list, { ...query, ...few }, 25);
  return () => showList(list, page, today());
}, showFailure("list"));

/** The address holds the filters, so that a view can be passed on as a link. */
function filtersChanged(delay) {
  offsets.list = 0;
  history.replaceState(null, "", `#${new URLSearchParams(getFilters())}`);
  refreshList(delay);
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target.name === "list") setFilters({ ...getFilters(), state: "" });
  filtersChanged(target.type === "search" ? TYPING_MS : 0);
});

window.addEventListener("hashchange", () => {
  setFilters(filtersInAddress());
  filtersChanged();
});

document.addEventListener("click", ({ target }) => {
  const { filters, pager, offset, choose, number } = target.closest("button")?.dataset ?? {};
  if (filters) {
    setFilters(JSON.parse(filters));
    filtersChanged();
    const title = document.getElementById("list-title");
    title.focus({ preventScroll: true });
    title.scrollIntoView();
  } else if (pager) {
    offsets[pager] = Number(offset);
    (pager === "list" ? refreshList : refreshLive)();
  } else if (choose) {
    [chosenNumber, offsets.areas] = [number, 0];
    refreshLive();
  }
});

// A browser slows the timers of a hidden tab.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) [refreshSummary, refreshLive, refreshList].forEach((refresh) => refresh());
});

setInterval(showFreshness, 1000);
