// Headless Chromium with the page open, and what a test does there. Each test file has its own.

import assert from "node:assert/strict";

import axe from "axe-core";
import puppeteer from "puppeteer-core";

import { PATIENCE_MS } from "./network.js";

export const HOSTILE = "<img src=x onerror=alert(1)>\"'</td>";
export const DESKTOP = { width: 1280, height: 900 };
export const PHONE = { width: 360, height: 740 };

export const requests = [];
export const complaints = [];
export let browser, page;

export async function open(url) {
  browser = await puppeteer.launch({
    executablePath: process.env.CHROMIUM,
    pipe: true,
    timeout: PATIENCE_MS,
    // As root Chromium has no sandbox. It can reach nothing but loopback.
    args: ["--no-sandbox", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  page = await browser.newPage();
  page.setDefaultTimeout(PATIENCE_MS / 2);
  page.on("request", (request) => requests.push(request.url()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("dialog", (dialog) => complaints.push("a dialog opened") && dialog.dismiss());
  page.on("console", (message) => {
    if (message.type() === "error" && !message.text().startsWith("Failed to load resource")) {
      complaints.push(message.text());
    }
  });
  await page.setViewport(DESKTOP);
  await page.goto(url);
}

/** Waits until an element shows some text. */
export async function shows(selector, text) {
  const has = (selector, text) => document.querySelector(selector)?.innerText.includes(text);
  await page.waitForFunction(has, { polling: 100 }, selector, text).catch(async () => {
    assert.fail(`${selector} lacks ${text}:\n${await page.$eval("body", (body) => body.innerText)}`);
  });
}

export const focused = () => page.evaluate(() => document.activeElement.name || document.activeElement.innerText);

/** Presses Tab until the control with this name or text has the focus. */
export async function tabTo(control) {
  for (let presses = 0; await focused() !== control; presses++) {
    assert.ok(presses < 200, `Tab does not reach ${control}`);
    await page.keyboard.press("Tab");
  }
}

export async function choose(control) {
  await tabTo(control);
  await page.keyboard.press("Enter");
}

export async function lookUp(filters) {
  await page.evaluate((hash) => { location.hash = hash; }, filters);
}

export async function screenshot(name) {
  const directory = process.env.SCREENSHOTS;
  if (directory) await page.screenshot({ path: `${directory}/${name}.png`, fullPage: true });
}

/** The text of each element that is found. */
export const texts = (selector) => page.$$eval(selector, (all) => all.map((element) => element.innerText));

export async function assertFitsAndIsAccessible(name) {
  await page.evaluate(axe.source);
  for (const [viewport, scheme] of [[PHONE, "dark"], [PHONE, "light"], [DESKTOP, "dark"], [DESKTOP, "light"]]) {
    await page.setViewport(viewport);
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: scheme }]);
    await screenshot(`${name}-${viewport.width}-${scheme}`);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), viewport.width);
    const { violations } = await page.evaluate(() => globalThis.axe.run({ preload: false }));
    assert.deepEqual(violations.map(({ id, nodes }) => [id, nodes[0].html, nodes[0].failureSummary]), []);
  }
}
