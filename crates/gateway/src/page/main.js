// Keeps the page up to date, and says so when it is not.

import { h, show } from "./dom.js";
import { getFilters, setFilters, setMembership, showList } from "./lists.js";
import { knownInventory, showMap, showMapFailure, showNoMap } from "./map/panel.js";
import { clock, count, note, warningId } from "./parts.js";
import { get, keepFresh, keepFreshSparingly } from "./polling.js";
import { showPool } from "./pool.js";
import { showProgress } from "./progress.js";
import { showSummary, verdict } from "./summary.js";
import { inOrder, showWarnings } from "./warnings.js";

const STALE_MS = 10_000;
const TYPING_MS = 250;
const CARDS = 4;
const NONE = { items: [], total: 0 };

const offsets = { live: 0, areas: 0, list: 0 };
/** The last status, when it came by this browser's clock, and why none has come since. */
const latest = { status: null, at: Date.now(), error: null };
/** The pages of warnings that have cards, and the progress of the chosen one. */
const known = { live: null, unstopped: NONE, progress: null };
/** The `warning` and `number` that the reader has opened, if any. */
let opened = null;
let isMapOfNetwork = false;
/** It was opened from elsewhere on the page, and its card has yet to be brought into view. */
let isCardSought = false;

/** One page of a list, or its last page if the list has shrunk. */
async function getPage(name, path, query, limit) {
  const page = await get(path, { ...query, limit, offset: offsets[name] });
  if (page.items.length > 0 || page.offset === 0) return page;
  offsets[name] = Math.max(Math.ceil(page.total / limit) - 1, 0) * limit;
  return get(path, { ...query, limit, offset: offsets[name] });
}

const isOutOfDate = () => Boolean(latest.error) || Date.now() - latest.at > STALE_MS;

/** Keeps what a part showed, dimmed, while the whole gateway is away. Else `tell` gets the cause. */
const onFailure = (tell) => (error) => {
  // This is how `fetch` says that there is no connection.
  if (error.cause instanceof TypeError) latest.error = error;
  if (!isOutOfDate()) tell(note(`Cannot show this: ${error.message}`, "bad"));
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

const today = () => latest.status?.now ?? new Date().toISOString();
const listed = () => (known.live ? inOrder(known.live, known.unstopped) : []);
const nameOf = (warning) => ({ warning: warningId(warning), number: String(warning.number) });

/** What names the chosen warning: the one that was opened, or else the first. */
const choice = () => opened ?? listed().map(nameOf)[0];
const isChosen = (warning) => String(warning.number) === choice()?.number;
const chosen = () => [...listed(), known.progress?.warning].find((warning) => warning && isChosen(warning));

/** What is known of the chosen warning or of the network without a visit to every site. */
function signs() {
  const { enbs, cells, warnings, inventory, probe } = latest.status ?? {};
  return JSON.stringify([listed().find(isChosen), enbs, cells, warnings?.owed_stops, inventory, probe]);
}

function showCards() {
  if (known.live) showWarnings(known, chosen(), Boolean(opened), today());
  if (!isCardSought || !chosen()) return;
  isCardSought = false;
  document.querySelector(".warning.chosen")?.scrollIntoView({ block: "nearest" });
}

function readAddress() {
  const given = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  setFilters(given);
  const isSound = /^\d+\/\d+$/.test(given.open) && /^\d+$/.test(given.number);
  opened = isSound ? { warning: given.open, number: given.number } : null;
}

/** The address holds the filters and the opened warning, so that a view can be passed on as a link. */
function writeAddress() {
  const open = opened && { open: opened.warning, number: opened.number };
  history.replaceState(null, "", `#${new URLSearchParams({ ...getFilters(), ...open })}`);
}

readAddress();

keepFresh(async () => {
  const status = await get("status");
  return () => {
    const isFirst = !latest.status;
    showSummary(status, known.unstopped.items);
    showPool(status);
    setMembership(Boolean(status.pool));
    Object.assign(latest, { status, at: Date.now(), error: null });
    showFreshness();
    if (isFirst) refreshMap();
  };
}, (error) => {
  latest.error = error;
  showFreshness();
});

const refreshLive = keepFresh(async () => {
  const [live, unstopped] = await Promise.all([
    getPage("live", "warnings", { state: "live", order: "severity" }, CARDS),
    // This may need the store, without which the live ones must still show. The status counts these too.
    get("warnings", { state: "unstopped", limit: CARDS }).catch(() => NONE),
  ]);
  return () => {
    const before = known.live && (choice()?.number ?? "none");
    Object.assign(known, { live, unstopped });
    if (latest.status) showSummary(latest.status, unstopped.items);
    if (before === (choice()?.number ?? "none")) showCards();
    else choiceChanged();
  };
}, onFailure((cause) => show("live", cause)));

const refreshProgress = keepFreshSparingly(() => ({ subject: choice()?.number ?? "", signs: signs() }), async () => {
  const { warning, number } = choice() ?? {};
  const progress = warning && await get(`warnings/${warning}/progress`, { number });
  return () => {
    known.progress = progress;
    showProgress(progress, offsets.areas);
    showCards();
  };
}, onFailure((cause) => {
  known.progress = null;
  showProgress(null);
  show("problems", h("div", { class: "card" }, cause));
}));

const isReady = () => Boolean(latest.status && known.live);

const refreshMap = keepFreshSparingly(() => ({
  subject: JSON.stringify([isReady(), choice(), isMapOfNetwork]),
  signs: signs(),
}), async () => {
  if (!isReady()) return () => {};
  const [named, warning] = [choice(), chosen()];
  const query = isMapOfNetwork ? undefined : named;
  // An ended warning may have the inventory of its time, and a geo-fence needs none.
  const isBlank = !named || (warning?.state === "live" && !warning.geo_fence_text);
  if (!latest.status.inventory && isBlank) return showNoMap;
  const map = await get("map", { ...query, known: knownInventory() });
  return () => showMap(map, named, !query);
}, onFailure(showMapFailure));

const refreshList = keepFresh(async () => {
  const { list, ...query } = getFilters();
  const more = { cells: { warnings_limit: 5 }, warnings: { order: "severity" } }[list];
  const page = await getPage("list", list, { ...query, ...more }, 25);
  return () => showList(list, page, today());
}, onFailure((cause) => show("list", cause)));

function choiceChanged() {
  [offsets.areas, isMapOfNetwork] = [0, false];
  showCards();
  refreshProgress();
  refreshMap();
}

function filtersChanged(delay) {
  offsets.list = 0;
  writeAddress();
  refreshList(delay);
}

function goTo(id) {
  const title = document.getElementById(id);
  title.focus({ preventScroll: true });
  title.scrollIntoView();
}

const form = document.getElementById("filters");
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target.name === "list") setFilters({ ...getFilters(), state: "" });
  filtersChanged(target.type === "search" ? TYPING_MS : 0);
});

window.addEventListener("hashchange", () => {
  readAddress();
  filtersChanged();
  choiceChanged();
});

document.addEventListener("click", ({ target }) => {
  const { filters, pager, offset, choose, number, mapOf } = target.closest("button")?.dataset ?? {};
  if (filters) {
    setFilters(JSON.parse(filters));
    filtersChanged();
    goTo("list-title");
  } else if (pager) {
    offsets[pager] = Number(offset);
    if (pager === "areas") showProgress(known.progress, offsets.areas);
    else (pager === "list" ? refreshList : refreshLive)();
  } else if (choose !== undefined) {
    isCardSought = !target.closest("#live");
    if (isCardSought) goTo("live-title");
    opened = choose ? { warning: choose, number } : null;
    writeAddress();
    choiceChanged();
  } else if (mapOf) {
    isMapOfNetwork = mapOf === "network";
    refreshMap();
  }
});

setInterval(showFreshness, 1000);
