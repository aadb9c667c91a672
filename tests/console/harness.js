// The real binary on a free port of loopback, and its console in Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const { KRONPATH, CHROMIUM } = process.env;
assert(KRONPATH && CHROMIUM, "run these tests by .ci/console");

const PATIENCE_MS = 120_000;
const scratch = mkdtempSync(join(tmpdir(), "kronpath-console-"));
const browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

export const PREFIX = "PREFIX : <http://example.org/>\n";

/** Writes a file and gives its path. */
export function file(name, content) {
  writeFileSync(join(scratch, name), content);
  return join(scratch, name);
}

export const generated = (kind, size) =>
  file(`${kind}.csv`, execFileSync(KRONPATH, ["datasets", "generate", kind, size]));

/** Retries an assertion until it holds. */
export async function eventually(check) {
  for (const deadline = Date.now() + PATIENCE_MS / 4; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** Starts `kronpath serve` and opens its console. An uncaught error or a breach of the policy fails the test. */
export async function open(t, serverArguments, contextOptions = {}) {
  const server = spawn(KRONPATH, ["serve", "--bind", "127.0.0.1:0", ...serverArguments], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const context = await browser.newContext({
    viewport: { width: 1360, height: 860 },
    locale: "en-GB",
    permissions: ["clipboard-read", "clipboard-write"],
    ...contextOptions,
  });
  const faults = [];
  t.after(async () => {
    server.kill("SIGKILL");
    await context.close();
    assert.deepEqual(faults, []);
  });
  const [line] = await once(createInterface(server.stdout), "line", { signal: AbortSignal.timeout(PATIENCE_MS) });
  const url = `http://127.0.0.1:${/:(\d+)\/?$/.exec(line)[1]}/`;
  context.setDefaultTimeout(PATIENCE_MS);
  context.on("weberror", (error) => faults.push(error.error().stack));
  // The browser also logs each refused request, and those are meant.
  context.on("console", (message) => /^(?!Failed to load)./.test(message.text()) && faults.push(message.text()));
  const ui = new Console(await context.newPage(), url, server);
  await ui.page.goto(url);
  await ui.page.locator("#status strong").waitFor();
  await ui.settled();
  return ui;
}

class Console {
  constructor(page, url, server) {
    Object.assign(this, { page, url, server });
    this.editor = page.locator("#question textarea:visible");
  }

  button = (name) => this.page.getByRole("button", { name });
  tab = (name) => this.page.getByRole("tab", { name });
  text = (selector) => this.page.locator(selector).innerText();
  texts = (selector) => this.page.locator(selector).allTextContents();
  clipboard = () => this.page.evaluate(() => navigator.clipboard.readText());
  status = () => this.text("#status strong");
  column = (number) => this.texts(`#table tbody td:nth-of-type(${number}) > :first-child`);
  triples = async () => (await (await fetch(`${this.url}stats`)).json()).triples;

  /** Waits until no query runs. */
  settled = () => this.page.locator("body:not(.busy) #results[aria-busy=false]").waitFor();

  async start(text) {
    await this.editor.fill(text);
    await this.editor.press("Control+Enter");
  }

  async run(text) {
    await this.start(text);
    await this.settled();
  }

  async runGrammar(text, options = {}) {
    await this.tab("Grammar").click();
    const fields = { from: "", to: "", mode: "", limit: "", algorithm: "", ...options };
    for (const [name, value] of Object.entries(fields)) {
      const field = this.page.locator(`#options [name=${name}]`);
      await (name === "mode" || name === "algorithm" ? field.selectOption(value) : field.fill(value));
    }
    await this.run(text);
  }

  /** Clicks the first row that holds the text, and gives the path drawn. */
  async pathOf(text) {
    await this.page.locator("#table tbody tr", { hasText: text }).first().locator("th").click();
    await this.settled();
    return this.path();
  }

  /** The nodes drawn, each as its caption and its height over the first. */
  async path() {
    await this.tab("Path").click();
    await this.settled();
    return this.page.locator("#path .node").evaluateAll((nodes) => {
      const heights = nodes.map((node) => -node.querySelector("circle").cy.baseVal.value);
      const unit = Math.abs(heights[1] - heights[0]) || 1;
      return nodes.map(
        (node, at) => `${node.querySelector("text").firstChild.data} ${(heights[at] - heights[0]) / unit}`,
      );
    });
  }

  /** The captions in a panel's pictures that run into one another. */
  overlaps(panel) {
    return this.page.locator(`${panel} svg text`).evaluateAll((texts) => {
      const boxes = texts.map((text) => text.getBoundingClientRect());
      const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
      return texts
        .filter((_, at) => boxes.slice(0, at).some((box) => meet(box, boxes[at])))
        .map((text) => text.textContent);
    });
  }

  async download(format) {
    const [download] = await Promise.all([
      this.page.waitForEvent("download"),
      this.button(`Download ${format}`).click(),
    ]);
    return readFileSync(await download.path(), "utf8");
  }
}
