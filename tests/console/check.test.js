// Checking an answer with stock Oxigraph.

import assert from "node:assert/strict";
import { test } from "node:test";
import { file, open, PREFIX } from "./harness.js";

const BUTTON = "Check with Oxigraph";
const data = file("check.ttl", `${PREFIX} :a :p :b, :c, [] . :b :p :c .`);

async function checked(ui, query) {
  await ui.run(PREFIX + query);
  await ui.button(BUTTON).click();
  await ui.page.getByText("The answers").waitFor();
  return ui.text("#notices");
}

test("it gives both times, and says whether rows, verdicts and graphs agree", async (t) => {
  const ui = await open(t, [data]);
  assert.match(
    await checked(ui, "SELECT * { ?x :p+ ?y OPTIONAL { ?y :p ?z } }"),
    /agree\. kronpath: 4 rows in [\d.]+ m?s\. Oxigraph: 4 rows in [\d.]+ m?s\.$/,
  );
  assert.match(await checked(ui, "ASK { :c :p+ :a }"), /agree\. kronpath: no in/);
  assert.match(await checked(ui, "CONSTRUCT { [] :q ?y } { :a :p ?y }"), /agree\. kronpath: 3 triples in/);
  assert.match(await checked(ui, "SELECT (UUID() AS ?id) {}"), /differ\. kronpath: 1 row in .* Oxigraph: 1 row in/);
});

test("it is offered only where the server would answer", async (t) => {
  const ui = await open(t, [data]);
  const offers = async (on, text) => {
    await on.run(PREFIX + text);
    return on.button(BUTTON).count();
  };
  assert.equal(await offers(ui, "ASK {}"), 1);
  assert.equal(await offers(ui, "PATH :r = :p / :r? ASK { :a :r :c }"), 0);
  assert.equal(await offers(ui, "INSERT DATA { :c :p :d }"), 0);
  for (const flags of [["--read-only"], ["--index-only"], ["--store-quads", "2"]]) {
    assert.equal(await offers(await open(t, [data, ...flags]), "ASK {}"), 0, flags[0]);
  }
});

test("it asks for the token", async (t) => {
  const ui = await open(t, [data, "--token-file", file("check-token", "secret")]);
  await ui.run("ASK {}");
  await ui.button(BUTTON).click();
  await ui.page.locator("#token").fill("secret");
  await ui.page.keyboard.press("Enter");
  await ui.page.getByText("The answers agree").waitFor();
});
