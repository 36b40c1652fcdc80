// The map, judged by its pixels and by what a click finds. The sites lie round 70°N on the
// antimeridian, where a careless projection is wrong in every way.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import {
  DESKTOP, HOSTILE, PHONE, assertFitsAndIsAccessible, browser, complaints, open, page, requests, shows, texts,
} from "./browser.js";
import { Network } from "./network.js";

const KM_IN_A_DEGREE = 111.195;
const csv = (text) => `"${text.replaceAll('"', '""')}"`;
/** A position so many km east and north of the middle. */
function position(east, north) {
  const longitude = 180 + east / KM_IN_A_DEGREE / Math.cos((70 * Math.PI) / 180);
  return `${70 + north / KM_IN_A_DEGREE},${longitude > 180 ? longitude - 360 : longitude}`;
}
const INVENTORY = `enb_id,tac,name,latitude,longitude
1,1,Middle,${position(0, 0)}
2,1,Under the failed one,${position(10, 0)}
3,1,Nowhere,,
4,2,Elsewhere,${position(-8, -8)}
10,1,${csv(HOSTILE)},${position(10, 0)}
20,1,West,${position(-10, 0)}
30,1,North,${position(0, 10)}`;

let network;

before(async () => {
  network = await Network.start({ inventory: INVENTORY, settings: 'indications.deadline = "2s"' });
  network.keep("cbc", "listen");
  network.keep("enbs", "--count", 4, "--enbs-per-tai", 3);
  network.keep("enbs", "--count", 1, "--first-id", 10, "--failing", 1);
  network.keep("enbs", "--count", 1, "--first-id", 20, "--silent", 1);
  await network.until((status) => status.inventory && status.enbs.connected === 6);
  await open(network.url);
});

after(async () => {
  await browser?.close();
  await network?.stop();
});

/** The box round the pixels of one of the map's colours, in the window's coordinates. */
const find = (name, tolerance = 16) => page.$eval("#map-canvas", async (canvas, name, tolerance) => {
  await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  const probe = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  probe.fillStyle = getComputedStyle(canvas).getPropertyValue(`--map-${name}`);
  probe.fillRect(0, 0, 1, 1);
  const wanted = probe.getImageData(0, 0, 1, 1).data.slice(0, 3);
  probe.drawImage(canvas, 0, 0);
  const { data } = probe.getImageData(0, 0, canvas.width, canvas.height);
  const [box, xs, ys] = [canvas.getBoundingClientRect(), [], []];
  for (let at = 0; at < data.length / 4; at++) {
    if (wanted.some((value, part) => Math.abs(data[4 * at + part] - value) > tolerance)) continue;
    xs.push(box.left + (at % canvas.width) / devicePixelRatio);
    ys.push(box.top + Math.floor(at / canvas.width) / devicePixelRatio);
  }
  if (xs.length === 0) return null;
  const [left, right, top, bottom] = [xs, ys].flatMap((all) => [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b))));
  const [width, height] = [right - left + 1, bottom - top + 1];
  return { x: (left + right) / 2, y: (top + bottom) / 2, left, top, width, height, pixels: xs.length };
}, name, tolerance);

function assertNear(found, wanted, slack = 3) {
  assert.ok(Math.abs(found - wanted) <= slack, `${found} is not within ${slack} of ${wanted}`);
}

/** How many pixels the 10 km from the middle to the failed site are, and where that site is. */
async function measure() {
  const [middle, east] = [await find("good"), await find("bad")];
  return { tenKm: east.x - middle.x, x: east.x, y: east.y };
}

test("without a warning it shows the network", async () => {
  await shows("#map-legend", "1 missing\n1 with a problem\n4 connected");
  assert.ok(await find("good"));
  assert.equal(await find("bad"), null);
});

test("it shows the sites by their state for the warning, with problems on top and a legend", async () => {
  await network.cbc("send", "Ice is breaking up.", "--id", 4371, "--serial", 1, "--tai", 1,
    "--coordinates", `${position(0, 0)} 15`);
  await shows("#map-legend", "1 failed\n1 silent\n1 missing\n2 confirmed\n1 not in its area\ngeo-fence");
  await shows("#map-notes", "1 site has no position");
  const [confirmed, failed, silent] = [await find("good"), await find("bad"), await find("warn")];
  assert.ok(confirmed.width < 12, "the failed site hides the confirmed one at its position");
  assert.ok(silent.x < confirmed.x && confirmed.x < failed.x);
  const filled = ({ pixels, width, height }) => pixels / (width * height);
  assert.ok(filled(failed) > 0.9 && filled(silent) < 0.75, `${filled(failed)} is no square, or ${filled(silent)} no triangle`);
  await assertFitsAndIsAccessible("map");
});

test("10 km are as long to the north as across the antimeridian, and as the scale bar says", async () => {
  const [middle, west, north, { tenKm }] = [await find("good"), await find("warn"), await find("missing"), await measure()];
  assert.ok(tenKm > 80, "it is fitted to the warning");
  assertNear(middle.x - west.x, tenKm);
  assertNear(middle.y - north.y, tenKm);
  const [words, pixels] = await page.$eval("#map-scale", (bar) => [bar.innerText, bar.offsetWidth]);
  assert.match(words, /^\d+ km$/);
  assertNear((pixels * 10) / parseInt(words), tenKm);
});

test("the circle is drawn round its centre, with its radius", async () => {
  const [circle, middle, { tenKm }] = [await find("fence", 40), await find("good"), await measure()];
  assertNear(circle.x, middle.x);
  assertNear(circle.y, middle.y);
  assertNear(circle.width, 3 * tenKm, 5);
  assertNear(circle.height, 3 * tenKm, 5);
});

test("the mouse names a site as text, and a click leads to its row", async () => {
  const [west, east] = [await find("warn"), await find("bad")];
  await page.mouse.move(west.x, west.y);
  await shows("#map-tip", "West\nsilent");
  await page.mouse.click(east.x, east.y);
  await shows("#map-tip", `${HOSTILE}\nfailed`);
  assert.equal(await page.$("main img"), null);
  await page.click("#map-tip button");
  await shows("#list .pager", "1 eNB");
  await shows("#list tbody", "001-01/macro/10\t");
});

test("the keyboard visits the problems, and moves and zooms the map", async () => {
  await page.focus("#map-canvas");
  await page.keyboard.press("n");
  await shows("#map-tip", "West");
  for (const key of ["Escape", "0"]) await page.keyboard.press(key);
  const before = await measure();
  await page.keyboard.press("ArrowRight");
  assertNear((await measure()).x, before.x - 60);
  await page.keyboard.press("-");
  assertNear((await measure()).tenKm, before.tenKm / 2);
  await page.click("#map-in");
  assertNear((await measure()).tenKm, before.tenKm);
  await page.click("#map-fit");
  assertNear((await measure()).x, before.x);
});

test("a drag moves it, and the view survives a refresh, which does not fetch the sites again", async () => {
  const before = await measure();
  await page.mouse.move(before.x, before.y);
  await page.mouse.down();
  await page.mouse.move(before.x + 40, before.y + 30, { steps: 3 });
  await page.mouse.up();
  const answer = await page.waitForResponse((response) => response.url().includes("/map?"));
  assert.equal((await answer.json()).sites, null);
  const after = await measure();
  assertNear(after.x, before.x + 40);
  assertNear(after.y, before.y + 30);
});

test("while nothing changes, the map is asked for far less often than the status", async () => {
  const from = requests.length;
  for (let turn = 0; turn < 4; turn++) await page.waitForResponse((response) => response.url().includes("/status?"));
  assert.ok(requests.slice(from).filter((url) => url.includes("/map?")).length <= 2);
});

test("the wheel scrolls the page, and with Ctrl it zooms round the mouse", async () => {
  await page.evaluate(() => scrollTo(0, 0));
  const before = await measure();
  await page.mouse.move(before.x, before.y);
  await page.keyboard.down("Control");
  await page.mouse.wheel({ deltaY: 100 });
  await page.keyboard.up("Control");
  const zoomed = await measure();
  assert.ok(zoomed.tenKm < 0.8 * before.tenKm);
  assertNear(zoomed.x, before.x);
  await page.mouse.wheel({ deltaY: 50 });
  await page.waitForFunction(() => scrollY === 50);
  assertNear((await measure()).tenKm, zoomed.tenKm);
});

test("on a phone it is sharp, a pinch zooms and a tap names a site", async () => {
  await page.setViewport({ ...PHONE, deviceScaleFactor: 3, hasTouch: true, isMobile: true });
  await shows("#map-legend", "1 failed");
  await page.$eval("#map-canvas", (canvas) => canvas.scrollIntoView({ block: "center" }));
  const [before, { x, y }] = [await measure(), await find("good")];
  assertNear(await page.$eval("#map-canvas", (canvas) => canvas.width / canvas.clientWidth), 3, 0.02);
  const fingers = [await page.touchscreen.touchStart(x, y - 80), await page.touchscreen.touchStart(x, y + 80)];
  for (const gap of [70, 60, 50, 40]) {
    await fingers[0].move(x, y - gap);
    await fingers[1].move(x, y + gap);
  }
  for (const finger of fingers) await finger.end();
  const after = await measure();
  assertNear(after.tenKm, before.tenKm / 2, 6);
  await page.touchscreen.tap(after.x + 8, after.y + 8);
  await shows("#map-tip", "001-01/macro/10");
});

test("it follows the dark scheme", async () => {
  await page.setViewport(DESKTOP);
  await shows("#map-legend", "1 failed");
  await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "dark" }]);
  assert.ok((await find("ground")).pixels > 100_000);
  await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "light" }]);
});

test("another warning has its own states and its polygon, which crosses the antimeridian", async () => {
  const corners = [[-12, -12], [6, -12], [6, -3], [-12, -3]].map(([east, north]) => position(east, north));
  await network.cbc("send", "Stay off the ice.", "--id", 4396, "--serial", 2, "--tai", 2, "--coordinates", corners.join(" "));
  await page.locator('#live [data-choose="4396/2"]').click();
  await shows("#map-title", "4396/2");
  assert.deepEqual(await texts("#map-legend li"), ["1 confirmed", "5 not in its area", "geo-fence"]);
  const [polygon, site] = [await find("fence", 40), await find("good")];
  assertNear(polygon.width / polygon.height, 2, 0.05);
  assertNear((site.x - polygon.left) / polygon.width, 4 / 18, 0.02);
  assert.equal(await find("bad"), null);
  await page.click('[data-map-of="network"]');
  await shows("#map-legend", "connected");
});

test("nothing was fetched from elsewhere, and no script failed", () => {
  assert.deepEqual(requests.filter((url) => !url.startsWith(network.url)), []);
  assert.deepEqual(complaints, []);
});

test("demo --stay shows a map with a geo-fence, and a few of each problem", async () => {
  await page.goto(await network.demo("--enbs", 200));
  for (const words of ["1 failed", "4 silent", "3 partly failed", "missing", "geo-fence"]) await shows("#map-legend", words);
  await shows("#tile-enbs", "3 never connected\n1 with a wrong TAC");
  await shows(".geo-fence", "circle");
  await shows(".geo-fence", "polygon");
  for (const colour of ["good", "warn", "bad"]) assert.ok(await find(colour), colour);
});
