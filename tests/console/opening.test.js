// What the console opens on, and its gallery.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { eventually, file, generated, open } from "./harness.js";

async function bothStartersGive(ui, rows) {
  assert.equal(await ui.status(), rows);
  await ui.tab("Grammar").click();
  await ui.button("Run").click();
  await ui.settled();
  assert.equal(await ui.status(), rows);
  assert.equal(await ui.text("#notices"), "");
}

test("on the demo it asks for the wolf's generation, and has a path ready", async (t) => {
  const ui = await open(t, ["--demo"]);
  assert.match(await ui.editor.inputValue(), /:Wolf :sameGeneration \?cousin/);
  assert.equal((await ui.path())[0], "wolf 0");
  await eventually(async () => assert((await ui.texts("#table tbody td")).includes(":RedFox red fox")));
  await bothStartersGive(ui, "127 rows");
});

test("on an edge list it climbs the hierarchy, or else any relation", async (t) => {
  await bothStartersGive(await open(t, [generated("tree", 15)]), "8 rows");
  await bothStartersGive(
    await open(t, [file("roads.csv", "1 3 road\n2 3 road\n1 2 rail\n2 3 rail\n3 4 rail\n")]),
    "2 rows",
  );
});

test("it finds a hierarchy in a named graph, under a prefix that needs declaring", async (t) => {
  const data = `PREFIX z: <http://zoo.test/animals#> PREFIX foaf: <http://xmlns.com/foaf/0.1/>
    z:g { z:a foaf:member z:m ; foaf:name "a", "b", "c", "d" . z:b foaf:member z:m . z:c foaf:member z:m }`;
  const ui = await open(t, [file("zoo.trig", data)]);
  assert.deepEqual((await ui.column(1)).sort(), [":a", ":b", ":c"]);
  assert.deepEqual(await ui.pathOf(":b"), [":a 0", ":m 1", ":b 0"]);
  await bothStartersGive(ui, "3 rows");
  assert.deepEqual(await ui.pathOf(":c"), [":a 0", ":m 1", ":c 0"]);
});

test("an empty store offers the demo, and the example follows the data", async (t) => {
  const ui = await open(t, []);
  assert.equal(await ui.status(), "0 rows");
  await ui.button("Load the demo").click();
  await eventually(async () => assert.equal(await ui.status(), "127 rows"));
});

test("every example of the gallery opens and runs", async (t) => {
  const ui = await open(t, ["--demo"]);
  const entries = await ui.page.locator("#examples button").all();
  assert.equal(entries.length, readdirSync("queries/sparql").length + readdirSync("queries/grammars").length);
  for (const entry of entries) {
    const [title, asks, needs] = await entry.locator("*").allTextContents();
    await entry.click();
    await ui.settled();
    assert((await ui.editor.inputValue()).startsWith(`# ${title}\n# ${asks.slice(0, 9)}`));
    assert.match(await ui.status(), needs ? /rows$/ : /^[1-9].* rows$/, title);
    assert.equal((await ui.text("#notices")) !== "", needs !== undefined, title);
    await ui.tab("Machine").click();
    assert.deepEqual(await ui.overlaps("#machine"), [], title);
  }
});

test("the table has the whole width until a path is asked for", async (t) => {
  const ui = await open(t, ["--demo"]);
  const width = async (selector) => (await ui.page.locator(selector).boundingBox()).width;
  const isWhole = async () => (await width("#results")) === (await width("#question"));
  await ui.page.locator("#table [data-node]").first().click();
  assert.equal(await isWhole(), true);
  await ui.page.locator("#table tbody th").first().click();
  assert.equal(await isWhole(), false);
  await ui.button("Close").click();
  assert.equal(await isWhole(), true);
  await ui.runGrammar("S -> eats", { mode: "shortest" });
  assert.equal(await isWhole(), false);
  await ui.runGrammar("S -> eats");
  assert.equal(await isWhole(), true);
});

test("text that was typed and not run is never lost", async (t) => {
  const ui = await open(t, ["--demo"]);
  const reloaded = async () => {
    await ui.page.reload();
    await ui.page.locator("#examples button").first().waitFor();
    return ui.editor.inputValue();
  };
  await ui.run("ASK {}");
  await ui.editor.fill("SELECT ?mine");
  assert.equal(await reloaded(), "SELECT ?mine");
  await ui.button(/^Nearest cousins/).click();
  await ui.button("Back to my text").click();
  assert.equal(await ui.editor.inputValue(), "SELECT ?mine");
  await ui.page.locator("#table [data-node]").first().click();
  await ui.button("Ancestors").click();
  assert.match(await reloaded(), /\?ancestor/);
  await ui.tab("History").click();
  assert.equal(
    await ui.page.locator("#history button", { hasText: "not run" }).locator("code").innerText(),
    "SELECT ?mine",
  );
  await ui.run("ASK { ?s ?p ?o }");
  assert.equal(await ui.page.locator("#history button", { hasText: "not run" }).count(), 1);
});

test("it fits a narrow window", async (t) => {
  const ui = await open(t, ["--demo"], { viewport: { width: 340, height: 700 } });
  await ui.runGrammar("S -> subClassOf S? ^subClassOf", { from: ":Human", to: ":FlyAgaric", mode: "shortest" });
  assert.equal(await ui.page.evaluate(() => document.documentElement.scrollWidth), 340);
});

test("it is light or dark as the system is, until the user chooses", async (t) => {
  const ui = await open(t, [], { colorScheme: "dark" });
  const isDark = () => ui.page.evaluate(() => getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128);
  assert.equal(await isDark(), true);
  await ui.button("Switch between light and dark").click();
  await ui.page.reload();
  assert.equal(await isDark(), false);
});
