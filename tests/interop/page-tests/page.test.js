// One alert, as the person on duty sees it. The tests run in order, on a page that is never reloaded.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import {
  HOSTILE, assertFitsAndIsAccessible, browser, choose, complaints, focused, lookUp, open, page, requests, screenshot,
  shows, tabTo,
} from "./browser.js";
import { Network } from "./network.js";

const FLEET = Number(process.env.ENBS ?? 300);
const TEXT = `Flood warning. Move to high ground. <script>alert(2)</script>${"W".repeat(90)}`;
/** It has no silent eNB, at which a stopped warning would keep its card. */
const ANSWERING = ["--tai", "001-01/2"];

const grouped = (count) => count.toLocaleString("en");
let network, hostileEnb;

before(async () => {
  network = await Network.start({ cbcName: HOSTILE });
  await open(network.url);
});

after(async () => {
  await browser?.close();
  await network?.stop();
});

test("a gateway without a CBC says so", async () => {
  await shows("#verdict", "No CBC connected");
  await shows("#tile-cbcs", "0 of 1");
  await shows("#live", "No warning is on air.");
  await shows("#map", "For a map of the sites, set inventory.path");
  assert.equal(await page.$eval("#map-canvas", (canvas) => canvas.checkVisibility()), false);
  await screenshot("empty");
});

test("peers appear by themselves", async () => {
  network.keep("cbc", "listen");
  network.keep("enbs", "--count", FLEET, "--silent", 2);
  hostileEnb = network.keep("enbs", "--count", 1, "--first-id", 900_000, "--local", "127.9.0.1",
    "--failing", 1, "--name", HOSTILE);
  await network.until((status) => status.enbs.connected === FLEET + 1);
  await shows("#tile-cbcs", "1 of 1");
  await shows("#tile-enbs", `${grouped(FLEET + 1)} of ${grouped(FLEET + 1)}`);
  await shows("#tile-cells", "3 failed");
});

test("a live warning shows its kind, its text, its reach and its problems", async () => {
  await network.cbc("send", TEXT, "--id", 4370, "--serial", 1);
  await shows(".warning h3", "Presidential");
  await shows(".warning .text", TEXT);
  await shows(".reach", `${grouped(FLEET - 2)} of ${grouped(FLEET + 1)} eNBs confirmed`);
  await shows(".reach", `${grouped(3 * (FLEET - 2))} cells`);
  await shows(".reach", "2 eNBs silent");
  await shows(".curve", `${grouped(FLEET - 2)} eNBs within`);
  await shows(".problems", "silent");
  await shows(".coverage li", "001-01/1\n");
  assert.ok(await page.$eval(".curve .line", (line) => line.getBBox().height) > 99);
  await screenshot("desktop");
});

test("the keyboard pages through every eNB, and updates leave the focus alone", async () => {
  const all = grouped(FLEET + 1);
  await lookUp("list=enbs");
  await page.focus("#list-title");
  await choose("Next");
  await shows("#list .pager", `26–50 of ${all} eNBs`);
  await shows("#list tbody tr", "001-01/macro/26\t");
  await choose("Last");
  await shows("#list tbody", "001-01/macro/900000");
  await page.waitForResponse((response) => response.url().includes("/enbs?"));
  await page.waitForResponse((response) => response.url().includes("/enbs?"));
  assert.equal(await focused(), "Last");
});

test("hostile names are found, and shown as text", async () => {
  await tabTo("q");
  await page.keyboard.type("onerror");
  await shows("#list .pager", "1 eNB");
  await shows("#list tbody", HOSTILE);
  await shows("#tile-cbcs", HOSTILE);
  await shows(".problems", HOSTILE);
  assert.equal(await page.$("main img, main script"), null);
});

test("a figure leads to its list", async () => {
  await choose("3 failed");
  await shows("#list .pager", "3 cells");
  await shows("#list tbody", "001-01/macro/900000");
  assert.equal(new URL(page.url()).hash, "#list=cells&state=failed");
  await screenshot("cells");
});

test("a faulty filter gets the gateway's reason", async () => {
  await lookUp("list=enbs&tai=nonsense");
  await shows("#list", "Cannot show this");
  await shows("#list", "nonsense");
});

test("each of several warnings can be opened, and a stopped one leaves", async () => {
  await network.cbc("send", "Boil tap water", "--id", 4396, "--serial", 2, ...ANSWERING);
  await shows("#tile-warnings", "2");
  await shows("#live", "Boil tap water");
  for (const [id, area] of [["4396/2", "001-01/2\n"], ["4370/1", "001-01/1\n"]]) {
    await page.click(`#live [data-choose="${id}"]`);
    await shows(".coverage li", area);
  }
  await network.cbc("stop", "4396/2", ...ANSWERING);
  await lookUp("list=warnings&state=stopped");
  await shows("#list tbody", "Boil tap water");
  await page.waitForFunction(() => document.querySelectorAll(".warning").length === 1);
  await screenshot("warnings");
});

test("a warning's text cannot reorder or hide anything, and right-to-left text stays readable", async () => {
  const persian = "می\u200cشود \u200f112 ⚠\ufe0f";
  await network.cbc("send", `${persian} \u202egnp.exe\u001b a\u200db`, "--id", 4396, "--serial", 3, ...ANSWERING);
  await lookUp("list=warnings&state=live");
  for (const place of ["#live", "#list tbody"]) {
    await shows(place, `${persian} \\u{202e}gnp.exe\\u{1b} a\\u{200d}b`);
  }
  const inert = (text) => page.evaluate(async (text) => (await import("./page/inert.js")).inert(text), text);
  for (const emoji of ["👩\u200d🚒", "🏳\ufe0f\u200d🌈", "1\ufe0f\u20e3", "🏴\u{e0067}\u{e0062}\u{e0077}\u{e007f}"]) {
    assert.equal(await inert(emoji), emoji);
  }
  assert.equal(await inert("1\u200f2\r\n\u2066\u{e0041}\r"), "1\\u{200f}2\r\n\\u{2066}\\u{e0041}\\r");
  await network.cbc("stop", "4396/3", ...ANSWERING);
});

test("a geo-fence is shown as its shapes, and a trigger as the warnings that it lists", async () => {
  // In UCS-2 these three characters are the octets of a trigger.
  await network.cbc("send", "\u10c0\u1112\u0001", "--id", 4400, "--serial", 4, ...ANSWERING);
  await shows("#live", "geo-fencing trigger for 4370/1");
  await shows("#list tbody", "geo-fencing trigger for 4370/1");
  await network.cbc("send", "Stay indoors", "--id", 4371, "--serial", 5, "--coordinates", "45,-90 2.5", ...ANSWERING);
  await shows(".geo-fence", "circle of radius 2.5 km around 45.00000,-90.00000");
  await network.cbc("stop", "4371/5", ...ANSWERING);
  await screenshot("geo-fence");
  await network.cbc("stop", "4400/4", ...ANSWERING);
  await page.waitForFunction(() => document.querySelectorAll(".warning").length === 1);
});

test("each path of a peer with several is shown, and one that is down is marked", async () => {
  // The udp stack has one path for each peer, so a second is put into the gateway's answers.
  await page.evaluate(() => {
    const { fetch } = globalThis;
    const second = { address: "2001:db8:ffff:ffff:ffff:ffff:ffff:7", state: "inactive", reduced_mtu: 1280 };
    globalThis.fetch = async (...request) => {
      const response = await fetch(...request);
      const body = (await response.text())
        .replaceAll('"paths":[{', `"paths":[${JSON.stringify(second)},{`).replace('"inactive":0', '"inactive":2');
      return new Response(body, response);
    };
  });
  await shows("#tile-cbcs .bad", "ffff:7 inactive, MTU 1280");
  await shows("#tile-cbcs", "127.0.0.1 active");
  await choose("2 paths inactive");
  await shows("#list tbody .state.bad", "ffff:7 inactive");
  await screenshot("paths");
});

test("an eNB that leaves is missing", async () => {
  hostileEnb.kill("SIGTERM");
  await shows("#tile-enbs", "1 missing");
});

test("it fits a phone, and passes axe's accessibility rules in light and dark", async () => {
  await lookUp("list=enbs&state=problem");
  await shows("#list .pager", "3 eNBs");
  await assertFitsAndIsAccessible("alert");
});

test("it says so while the gateway hangs, and when it has gone", async () => {
  network.gateway.kill("SIGSTOP");
  await shows("#stale", "Out of date since");
  await shows("#verdict", "Unknown");
  assert.match(await page.title(), /^Out of date/);
  await screenshot("stale");
  network.gateway.kill("SIGCONT");
  await page.waitForSelector("#stale:empty");
  network.gateway.kill("SIGKILL");
  await shows("#stale", "the gateway does not answer");
  await shows(".warning .text", TEXT);
});

test("nothing was fetched from elsewhere, no script failed, and markup is blocked", async () => {
  assert.deepEqual(requests.filter((url) => !url.startsWith(network.url)), []);
  assert.deepEqual(complaints, []);
  await assert.rejects(page.evaluate(() => { document.body.innerHTML = "<b>"; }), /TrustedHTML/);
});
