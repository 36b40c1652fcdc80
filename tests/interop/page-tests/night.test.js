// A bad night: a test and a Presidential alert, a Stop that eNBs do not answer, and a CBC that is away.

import assert from "node:assert/strict";
import { rm, writeFile } from "node:fs/promises";
import { after, before, test } from "node:test";

import {
  assertFitsAndIsAccessible, browser, complaints, lookUp, open, page, screenshot, shows, texts,
} from "./browser.js";
import { Network } from "./network.js";

const sites = Array.from({ length: 101 }, (_, nth) => (
  `${nth + 1},${1 + Math.floor(nth / 25)},Moor ${nth + 1},${50 + (nth % 10) / 30},${8 + Math.floor(nth / 10) / 15}`));
let network, cbc;

before(async () => {
  network = await Network.start({
    inventory: ["enb_id,tac,name,latitude,longitude", ...sites].join("\n"),
    settings: `
      indications.deadline = "2s"
      [[cbc]]
      name = "standby"
      addresses = "127.0.0.9"`,
  });
  cbc = network.keep("cbc", "listen");
  network.keep("enbs", "--count", 100, "--silent", 2);
  await network.until((status) => status.inventory && status.enbs.connected === 100);
  await open(network.url);
});

after(async () => {
  await browser?.close();
  await network?.stop();
});

const status = async () => (await fetch(`${network.url}api/v1/status`)).json();
const stop = (warning, reason) => network.operator({ command: "stop", target: { warning, tais: [] }, reason });

test("the gravest live warning is first and open, though a test has come since", async () => {
  await network.cbc("send", "Take shelter now.", "--id", 4370, "--serial", 1);
  await network.cbc("send", "This is the monthly test.", "--id", 4380, "--serial", 2, "--tai", "2,3");
  await shows("#live", "monthly test");
  assert.deepEqual(await texts(".warning .text"), ["Take shelter now.", "This is the monthly test."]);
  assert.deepEqual(await texts(".severity"), ["critical", "test"]);
  await shows("#map-title", "4370/1");
});

test("each card says where", async () => {
  const [everywhere, areas] = await texts(".warning .where");
  assert.match(everywhere, /everywhere/i);
  assert.match(areas, /001-01\/2.*001-01\/3/);
});

test("a Stop with unanswered Kills does not read plain stopped, and stands out near the top", async () => {
  await network.cbc("send", "Leave the valley.", "--id", 4371, "--serial", 3, "--tai", "1,3",
    "--coordinates", "50.15,8.07 12");
  await stop("4371/3", "Sent <b>in error</b>");
  await shows(".warning.unstopped", "2 eNBs may still air it");
  assert.equal((await texts(".warning .text"))[1], "Leave the valley.");
  await shows("#verdict", "Stop unanswered");
  await shows(".alarms", "2 eNBs may still air 4371/3");
  await lookUp("list=warnings&state=stopped");
  await shows("#list tbody", "Leave the valley.");
  assert.deepEqual(await texts('#list [data-title="State"]'), ["may still be on air"]);
  await assertFitsAndIsAccessible("night");
  await page.click(".alarms [data-choose]");
  await shows("#map-legend", "2 may still air it");
  await shows(".record", `Stopped by the operator with user id ${process.getuid()}: Sent <b>in error</b>`);
  await screenshot("unstopped");
  await page.click(".owed button");
  await shows("#list .pager", "2 eNBs");
});

test("an ended warning opens like a live one, also from a link, and has its reports", async () => {
  await network.cbc("send", "Boil tap water.", "--id", 4396, "--serial", 4, "--tai", 4);
  await network.cbc("stop", "4396/4", "--tai", 4);
  await lookUp("list=warnings");
  await page.locator('#list [data-choose="4396/4"]').click();
  await shows(".warning.chosen", "Boil tap water.");
  await page.reload();
  await shows(".warning.chosen .title", "stopped");
  await shows(".curve", "25 eNBs within");
  await shows(".coverage", "001-01/4");
  await shows(".record", "75 cells confirmed it at some time");
  await shows("#map-legend", "25 stopped");
  await screenshot("ended");
  const reports = await page.$$eval(".warning.chosen .links a", (links) => links.map((link) => link.href));
  const types = await Promise.all(reports.map(async (url) => (await fetch(url)).headers.get("content-type")));
  assert.match(types.join(" "), /html.*spreadsheet.*csv.*geo\+json/);
  await page.click('.warning.chosen [data-choose=""]');
  await shows(".warning.chosen", "Take shelter now.");
  assert.equal((await texts(".warning")).length, 3);
});

test("cells can be searched, by their id or by their site's name", async () => {
  for (const [words, found] of [["moor 77", "3 cells"], [String(77 * 256 + 2), "1 cell"]]) {
    await lookUp("list=cells");
    await shows("#list .pager", "1–25 of");
    await page.type('[name="q"]', words);
    await page.waitForFunction((found) => document.querySelector("#list .pager")?.innerText === found, {}, found);
    await shows("#list tbody", "001-01/macro/77");
  }
});

test("a planned site that never connected, and a failed probe, show in the figures and the list", async () => {
  await network.operator({ command: "probe", tais: [] });
  await shows("#tile-cells", "2 eNBs failed the probe");
  await page.locator("#tile-enbs ::-p-text(1 never connected)").click();
  await shows("#list tbody", "Moor 101\n");
  await shows("#list tbody", "never connected");
});

test("an absent CBC shows since when", async () => {
  const clock = (time) => `${time.slice(11, 19)} UTC`;
  const { started_at: started } = await status();
  await shows("#tile-cbcs", `standby away since ${clock(started)}`);
  await shows(".alarms", "CBC standby is away, and has not connected since the gateway started");
  cbc.kill("SIGTERM");
  await network.until(({ cbcs }) => cbcs.every(({ connected }) => !connected));
  const { since } = (await status()).cbcs.find(({ name }) => name === "main");
  assert.notEqual(clock(since), clock(started));
  await shows("#tile-cbcs", `main away since ${clock(since)}`);
});

test("it says so if pwsgw stop would not work", async () => {
  await rm(network.socket);
  await writeFile(network.socket, "");
  await shows(".alarms", `pwsgw stop will not work: ${network.socket} cannot be opened`);
  assert.deepEqual(complaints, []);
});
