// Two members of a pool, of which first the database and then one member goes away.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";

import { assertFitsAndIsAccessible, browser, complaints, HOSTILE, open, page, shows, texts } from "./browser.js";
import { Network } from "./network.js";
import { isInstalled, Postgres } from "./postgres.js";

describe("a pool", { skip: !isInstalled && !process.env.PWSGW_TEST_POSTGRES && "PostgreSQL is not installed" }, () => {
  let database, east, west;

  before(async () => {
    database = await Postgres.start();
    const settings = `
      pool.database = "${database.url}"
      recovery.resend_warnings = true`;
    east = await Network.start({ name: "east", code: 1, settings });
    west = await Network.start({ name: "west", code: 2, settings });
    east.keep("cbc", "listen");
    east.keep("enbs", "--count", 4);
    west.keep("enbs", "--count", 6);
    await east.until(({ enbs, pool }) => enbs.connected === 6 && pool.partly_connected_enbs === 2 && !pool.partial);
    await open(east.url);
  });

  after(async () => {
    await browser?.close();
    await Promise.all([east?.stop(), west?.stop(), database?.stop()]);
  });

  test("it shows the members, and which of them reach each eNB", async () => {
    await shows("#pool", "Database at");
    assert.deepEqual(await texts('#pool [data-title="Name"]'), ["east", "west"]);
    assert.deepEqual(await texts('#pool [data-title="eNBs"]'), ["4 eNBs", "6 eNBs"]);
    assert.deepEqual(await texts("#partial"), [""]);
    await shows("#list tbody", "32769/1, 32769/2");
    await page.locator("#tile-enbs ::-p-text(2 partly connected)").click();
    await shows("#list .pager", "2 eNBs");
    assert.deepEqual(await texts('#list [data-title="Members"]'), ["32769/2", "32769/2"]);
    await page.locator("#pool ::-p-text(4 eNBs)").click();
    await shows("#list .pager", "4 eNBs");
  });

  test("a warning that went through both members has one card, and both requests", async () => {
    for (const member of [west, east]) await member.cbc("send", "Leave the valley.", "--id", 4371, "--serial", 1);
    await shows(".warning", "through 32769/1 and 32769/2");
    await shows(".warning", "6 of 6 eNBs confirmed");
    await shows(".record", "through member 32769/1, to 4 eNBs");
    assert.match((await texts(".record .request")).join("\n"), /^.*32769\/2, to 6 eNBs\n.*32769\/1, to 4 eNBs$/);
    assert.equal((await texts(".warning")).length, 1);
    await assertFitsAndIsAccessible("pool");
  });

  test("while the database is away it says that it is partial, and that resending waits", async () => {
    await database.crash();
    await shows("#partial", "Partial: the pool's database is unheard");
    east.keep("enbs", "--count", 1, "--first-id", 7);
    await shows(".alarms", "Resending waits for 1 eNB");
    await shows("#pool", "Database not connected, last read");
    await shows("#pool", "Backlog of");
    await shows("#pool tbody", "not known");
    await shows("#problems", "the member of the pool that had it is unheard");
    await assertFitsAndIsAccessible("partial");
    await database.resume();
    await page.waitForFunction(() => document.getElementById("partial").innerText === "");
  });

  test("an unheard member is named, and its name from the database stays text", async () => {
    west.gateway.kill("SIGKILL");
    await shows("#partial", "member 32769/2 is unheard");
    await database.query(`UPDATE pwsgw.runs SET name = $$${HOSTILE}$$ WHERE code = 2`);
    await shows("#pool tbody", HOSTILE);
    await shows(".alarms", "retire it with pwsgw forget");
    assert.deepEqual(complaints, []);
  });
});
