// The path of a pair, the machine and the plan.

import assert from "node:assert/strict";
import { test } from "node:test";
import { file, generated, open, PREFIX } from "./harness.js";

const letters = (ui, selector) =>
  ui.page.locator(`#machine ${selector}`).evaluateAll((texts) => texts.map((text) => text.firstChild.data).sort());

test("a same-generation path climbs and then descends", async (t) => {
  const ui = await open(t, ["--demo"]);
  const path = ["wolf 0", "dog family 1", "carnivorans 2", "mammals 3", "primates 2", "great apes 1", "human 0"];
  assert.deepEqual(await ui.pathOf(":Human"), path);
  assert.deepEqual(await ui.overlaps("#path"), []);
  for (const mode of ["", "shortest"]) {
    await ui.runGrammar("S -> subClassOf S? ^subClassOf", { from: ":Wolf", mode });
    assert.deepEqual(await ui.pathOf(":Human"), path);
  }
  await ui.runGrammar("S -> (eats S? ^eats)+", { from: ":Leopard" });
  const heights = (await ui.pathOf(":NileCrocodile")).map((node) => node.at(-1));
  assert.deepEqual(heights, ["0", "1", "0", "1", "0"]);
  assert.deepEqual(await ui.overlaps("#path"), []);
});

test("the pair is found in a SPARQL query however its pattern is written", async (t) => {
  const ui = await open(t, ["--demo"]);
  for (const query of [
    "SELECT * { ?a a :Species ; :eats+ ?b FILTER(?a = :Cheetah) }",
    "SELECT $b { VALUES ?x { 1 } :Cheetah (:eats|:pollinates)/:eats $b . }",
    "PATH :r = :eats{2} SELECT ?a { ?a rdfs:subClassOf+ :Felidae . ?a :r :RedOatGrass FILTER(?a = :Cheetah) }",
  ]) {
    await ui.run(PREFIX + query);
    const row = query.includes("SELECT ?a") ? ":Cheetah" : ":RedOatGrass";
    assert.deepEqual(await ui.pathOf(row), ["cheetah 0", "impala 1", "red oat grass 2"], query);
  }
  await ui.run(`${PREFIX}SELECT ?a { ?a :eats+ ?b }`);
  await ui.path();
  assert.match(await ui.text("#path"), /select both ends/);
  await ui.run(`${PREFIX}PATH :both = :eats & :eats+ SELECT * { ?a :both ?b }`);
  await ui.path();
  assert.match(await ui.text("#path"), /conjunction/);
});

test("blank nodes, literals and named graphs have their paths too", async (t) => {
  const data = `${PREFIX}_:x :p :m . _:y :p :n . :m :p "end" . :g { :u :p :v . :v :p :w } :h { :u :p :w }`;
  const ui = await open(t, [file("blank.trig", data)]);
  const withoutIds = (path) => path.map((node) => node.replace(/^_:\S+/, "_:"));
  await ui.run(`${PREFIX}SELECT * { ?a :p+ ?b FILTER(isBlank(?a)) }`);
  assert.deepEqual(withoutIds(await ui.pathOf("end")), ["_: 0", ":m 1", "end 2"]);
  await ui.run(`${PREFIX}SELECT * { GRAPH ?g { :u :p+ :w } }`);
  assert.deepEqual(await ui.pathOf(":g"), [":u 0", ":v 1", ":w 2"]);
  assert.deepEqual(await ui.pathOf(":h"), [":u 0", ":w 1"]);
  await ui.runGrammar(`${PREFIX}S -> p+`);
  assert.deepEqual(withoutIds(await ui.pathOf(":n")), ["_: 0", ":n 1"]);
});

test("brackets rise and fall, a long path is abridged, and an empty one is a dot", async (t) => {
  const ui = await open(t, [generated("two-cycles", 64)]);
  await ui.runGrammar("S -> a S? b", { from: "node:0", to: "node:0" });
  const heights = (await ui.path()).map((node) => Number(node.split(" ")[1]));
  assert.deepEqual([heights.length, Math.max(...heights), heights.at(-1)], [66, 32, 0]);
  assert.match(await ui.text("#path"), /in 2,112 steps[^]*2,048 more steps/);
  const [start, panel] = await Promise.all(
    ["#path circle", "#path"].map((part) => ui.page.locator(part).first().boundingBox()),
  );
  assert(start.y > panel.y && start.y < panel.y + panel.height, "its start is in view");
  assert.deepEqual(await ui.overlaps("#path"), []);
  assert(await ui.page.locator("#path").evaluate((panel) => panel.scrollWidth < 2 * panel.clientWidth));
  await ui.runGrammar("S -> a*", { from: "node:0", to: "node:0" });
  assert.deepEqual(await ui.path(), ["node:0 0"]);
});

test("the machine shows its states, edges and calls", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.tab("Machine").click();
  assert.deepEqual(await ui.texts("#machine figcaption"), [":sameGeneration"]);
  assert.equal((await letters(ui, ".state text")).length, 4);
  assert.equal((await letters(ui, ".final text")).length, 1);
  assert.deepEqual(await letters(ui, ".transition text"), [
    ":sameGeneration",
    "^subClassOf",
    "^subClassOf",
    "subClassOf",
  ]);
  assert.deepEqual(await letters(ui, "text.call"), [":sameGeneration"]);
  assert.match(await ui.download("DOT"), /^digraph/);
  await ui.runGrammar("S -> eats+ type", { to: ":Species" });
  assert.match(await ui.text("#machine"), /backward.*reversed/);
  assert.deepEqual(await letters(ui, ".transition text"), ["^eats", "^eats", "^type"]);
  await ui.runGrammar("S -> eats{40}");
  assert.match(await ui.text("#machine"), /41 states are too many to draw/);
});

test("the states of numbered labels are folded", async (t) => {
  const calls = Array.from({ length: 40 }, (_, site) => `0 1 call_${site}\n1 2 ret_${site}\n`);
  const ui = await open(t, [file("calls.csv", calls.join(""))]);
  await ui.runGrammar("S -> call_i S? ret_i");
  await ui.tab("Machine").click();
  assert.deepEqual(await letters(ui, ".transition text"), ["S", "call_i", "ret_i", "ret_i"]);
  assert.match(await ui.text("#machine"), /Folded from 82 states/);
});

test("the plan shows each step with its rows, and indents what runs within another", async (t) => {
  const ui = await open(t, [
    file("plan.ttl", `${PREFIX}:a :p :b . :b :p :c . :c :p :d . :d :name "<urn:kronpath:x>" .`),
  ]);
  await ui.tab("Plan").click();
  await ui.run(`${PREFIX}SELECT * { :a :p+ ?x FILTER NOT EXISTS { ?x :name "<urn:kronpath:x>" } }`);
  const steps = await ui.page.locator("#plan tbody tr").evaluateAll((rows) =>
    rows.map(({ cells }) => ({
      text: cells[0].textContent,
      indent: parseFloat(getComputedStyle(cells[0]).paddingLeft),
      rows: cells[2].textContent,
    })),
  );
  const [path, name] = [/^path .*:a .*:p/, /:name "<urn:kronpath:x>"/].map((text) =>
    steps.find((step) => text.test(step.text)),
  );
  assert.deepEqual([path.rows, name.rows], ["3", "1"]);
  assert(name.indent > path.indent);
  await ui.runGrammar(`${PREFIX}S -> p+`);
  assert.match(await ui.text("#plan"), /SELECT or ASK/);
});

test("the machine shows a test, and the path does not", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.runGrammar(`${PREFIX}S -> eats [subClassOf+ = :Aves] eats`, { from: ":EurasianSparrowhawk" });
  assert.equal((await ui.pathOf(":WinterMoth")).length, 3);
  await ui.tab("Machine").click();
  assert.deepEqual(await letters(ui, "text.test"), ["[subClassOf+ = :Aves]"]);
  assert.match(await ui.text("#machine"), /:Aves\] was computed (node by node|in bulk)/);
});
