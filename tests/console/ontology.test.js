// An ontology whose IRIs say nothing: built-in rules, labels, and the view of a node.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { eventually, file, open, PREFIX } from "./harness.js";

const FLOWER = ["datasets/flower.obo"];
const GO = `${process.env.KRONPATH_CORPUS}/obo/go.obo.gz`;
const DECLARATIONS = `${PREFIX}PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
  PREFIX skos: <http://www.w3.org/2004/02/skos/core#>\n`;

test("the server's rules are listed, suggested and drawn like a query's own", async (t) => {
  const ui = await open(t, FLOWER);
  await ui.tab("Data").click();
  await ui.editor.fill("SELECT * { FLOWER:14 ");
  await ui.page.getByRole("region", { name: "Rules" }).getByText("kp:isAClosure").click();
  await ui.editor.pressSequentially("/samegen");
  await ui.editor.press("Enter");
  assert.deepEqual(await ui.texts("#sparql-editor .token-rule"), ["kp:isAClosure", "kp:sameGeneration"]);
  await ui.run("SELECT * { FLOWER:14 kp:isAClosure ?class }");
  assert.deepEqual(await ui.pathOf("leaf-like organ"), ["banner petal 0", "petal 1", "leaf-like organ 2"]);
  await ui.tab("Grammar").click();
  await ui.editor.fill("S -> ");
  await ui.editor.pressSequentially("regulatesc");
  await ui.editor.press("Tab");
  assert.equal(await ui.editor.inputValue(), "S -> regulatesClosure");
});

test("a label in the browser's language stands beside each IRI", async (t) => {
  const labels = `:a rdfs:label "one"@en, "eins"@de, "eis"@de-CH . :b skos:prefLabel "zwei"@de ; rdfs:label "two" .
    :c skos:prefLabel "trois"@fr, "three"@en . :a :p :b . :b :p :c .`;
  const ui = await open(t, [file("labels.ttl", DECLARATIONS + labels)], { locale: "de-CH" });
  await ui.run(`${PREFIX}SELECT * { :a :p* ?node } ORDER BY ?node`);
  await eventually(async () => assert.deepEqual(await ui.texts("#table tbody td"), [":a eis", ":b zwei", ":c three"]));
  assert.deepEqual(await ui.pathOf(":c"), ["eis 0", "zwei 1", "three 2"]);
  assert.deepEqual(await ui.texts("#path tspan"), [":a", ":b", ":c"]);
});

test("the way through a restriction is drawn as one step, in either direction", async (t) => {
  const ui = await open(t, FLOWER);
  const steps = () => ui.page.locator("#path .step text").evaluateAll((all) => all.map((text) => text.firstChild.data));
  await ui.run("SELECT * { ?part kp:partOfClosure FLOWER:8 }");
  assert.deepEqual(await ui.pathOf("banner"), ["banner petal 0", "petal 1", "corolla 2", "flower 3"]);
  assert.deepEqual([await steps(), await ui.overlaps("#path")], [["subClassOf", "part of", "part of"], []]);
  await ui.run("SELECT * { FLOWER:8 ^kp:partOfClosure ?part }");
  assert.deepEqual(await ui.pathOf("anther"), ["flower 0", "stamen -1", "anther -2"]);
  assert.deepEqual(await steps(), ["^part of", "^part of"]);
});

test("typing a label suggests its IRI", async (t) => {
  const ui = await open(t, FLOWER);
  const typing = async (field, start, keys, first) => {
    await field.fill(start);
    await field.pressSequentially(keys);
    await eventually(async () => assert.equal((await ui.texts("[role=listbox]:visible span"))[0], first));
    await field.press("Enter");
    return (await field.inputValue()).slice(start.length);
  };
  assert.equal(await typing(ui.editor, "ASK { ", "PETA", "petal"), "FLOWER:11");
  assert.equal(await typing(ui.editor, "ASK { ?x a ", "leaf-like or", "leaf-like organ"), "FLOWER:6");
  assert.equal(await typing(ui.editor, "ASK { ", "xyz anth", "anther"), "xyz FLOWER:13");
  // "develops from" holds this keyword.
  assert.equal(await typing(ui.editor, "SELECT * ", "from", undefined), "from\n");
  await ui.tab("Grammar").click();
  await ui.editor.fill("S -> isA");
  assert.equal(await typing(ui.page.locator("#from"), "FLOWER:1 ", "banner p", "banner petal"), "FLOWER:14");
  assert.equal(await typing(ui.page.locator("#to"), "", "peta", "petal"), "FLOWER:11");
  await ui.page.locator("#to").press("Enter");
  await eventually(async () => assert.equal(await ui.status(), "1 row"));
});

const lines = async (ui, title) => {
  await ui.page.locator("#node[aria-busy=false]").waitFor();
  return ui.texts(`#node [aria-label="${title}"] li`);
};

test("a click on a node shows its edges, and offers its relatives", async (t) => {
  const ui = await open(t, FLOWER);
  await ui.run("SELECT * { ?part kp:partOf FLOWER:8 } ORDER BY ?part");
  await ui.page.locator("#table").getByText("stamen").click();
  assert.deepEqual(await lines(ui, "Labels"), ["label stamen"]);
  assert.deepEqual(await lines(ui, "Parents"), ["subClassOf fertile organ FLOWER:7", "part of some flower FLOWER:8"]);
  assert.equal((await lines(ui, "Edges out"))[0], "type owl:Class");
  assert.deepEqual(await lines(ui, "Edges in"), ["part of some anther FLOWER:13"]);
  await ui.tab("Path").click();
  await ui.page.locator("#path .node", { hasText: "flower" }).last().locator("circle").click();
  await lines(ui, "Labels");
  assert.equal(await ui.text("#node .definition"), "A shoot that bears the organs of reproduction.");
  assert.equal((await lines(ui, "Edges in")).at(-1), "develops from some fruit FLOWER:15");
  await ui.button(/^corolla/).click();
  await lines(ui, "Labels");
  await ui.button(/^petal/).click();
  for (const [question, answer] of [
    ["Ancestors", [1, 2, 4, 5, 6, 8, 9]],
    ["Descendants", [14]],
    ["Same generation", [10, 11, 12, 15]],
  ]) {
    await lines(ui, "Labels");
    await ui.button(question).click();
    await ui.settled();
    assert.deepEqual(
      (await ui.column(1)).sort(),
      answer.map((id) => `FLOWER:${id}`),
      question,
    );
  }
  await ui.run("SELECT * { FLOWER:13 kp:partOf ?whole }");
  await ui.page.locator("#table tbody tr").press("ArrowRight");
  assert.deepEqual(await lines(ui, "Labels"), ["label stamen"]);
});

/** The label and the detail of each suggestion of the search, once the first has this label. */
async function found(ui, sought, first) {
  await ui.tab("Node").click();
  await ui.page.locator("#search").fill(sought);
  const texts = () => ui.texts("[role=listbox]:visible span");
  await eventually(async () => assert.equal((await texts())[0], first));
  return texts();
}

const DEATHS = `[Term]\nid: X:0001\nname: death\nis_obsolete: true\n
[Term]\nid: X:0002\nname: cell dying\nsynonym: "death" NARROW []\n
[Term]\nid: X:0003\nname: death cap\n
[Term]\nid: X:0004\nname: control\n
[Term]\nid: X:0005\nname: control of dying\nintersection_of: X:0004\nintersection_of: RO:0002211 X:0002\n`;

test("the search knows synonyms and ids, and has exact matches first and obsolete terms last", async (t) => {
  const ui = await open(t, [file("deaths.obo", DEATHS)]);
  assert.deepEqual(await found(ui, "Death", "cell dying (death)"), [
    ...["cell dying (death)", "X:0002"],
    ...["death cap", "X:0003"],
    ...["death", "obsolete · X:0001"],
  ]);
  await found(ui, "x:0003", "death cap");
  await found(ui, "X_0004", "control");
  await found(ui, "0001", "death");
  await ui.page.locator("#search").press("Enter");
  await lines(ui, "Labels");
  assert.equal(await ui.text("#node > .uri"), "X:0001 obsolete");
  await ui.editor.fill("ASK { ");
  await ui.editor.pressSequentially("X:0003");
  await ui.page.getByRole("option", { name: "death cap" }).waitFor();
  await ui.editor.press("Enter");
  assert.equal(await ui.editor.inputValue(), "ASK { X:0003\n");
});

test("a class expression is read out in words", async (t) => {
  const nested = `PREFIX owl: <http://www.w3.org/2002/07/owl#> :a rdfs:label "nested" ; owl:unionOf (:b :c) ;
    rdfs:subClassOf [ owl:onProperty :p ; owl:allValuesFrom [ owl:unionOf (:b [ owl:complementOf :c ]) ] ] ,
      [ owl:onProperty :p ; owl:minCardinality 2 ] , _:loop . _:loop owl:complementOf _:loop .`;
  const ui = await open(t, [file("deaths.obo", DEATHS), file("nested.ttl", DECLARATIONS + nested)]);
  const show = async (label, title) => {
    await found(ui, label, label);
    await ui.page.locator("#search").press("Enter");
    return (await lines(ui, title)).map((line) => line.replace(/<?http:\/\/example.org\/(\w)>?/g, ":$1")).sort();
  };
  assert.deepEqual(await show("control of dying", "Equivalent to"), [
    "control X:0004 and regulates some cell dying X:0002",
  ]);
  assert.deepEqual(await show("cell dying", "Edges in"), ["as regulates in the definition of control of dying X:0005"]);
  assert.deepEqual(await show("control", "Edges in"), ["in the definition of control of dying X:0005"]);
  assert.deepEqual(await show("nested", "Equivalent to"), [":b or :c"]);
  const [loop, ...others] = await lines(ui, "Parents").then(() => show("nested", "Parents"));
  assert.deepEqual([loop.endsWith("not …"), others], [true, ["p at least 2", "p only ( :b or not :c )"]]);
});

test("the gallery has recipes, which ask about the loaded ontology", async (t) => {
  const ui = await open(t, [...FLOWER, "datasets/flower.gaf"]);
  const recipes = (await ui.page.locator("#examples button").all()).slice(0, readdirSync("queries/ontology").length);
  assert.equal((await ui.texts("#examples h2"))[0], "Recipes for this ontology");
  for (const recipe of recipes) {
    await recipe.click();
    await ui.settled();
    assert.match(await ui.status(), /^[1-9].* rows$/);
    assert.equal(await ui.text("#notices"), "");
  }
  const other = await open(t, [file("x.obo", "[Term]\nid: X:1\nis_a: X:3\n\n[Term]\nid: X:2\nis_a: X:3\n")]);
  await other.button(/^Distance/).click();
  await other.settled();
  assert.deepEqual(await other.texts("#table td.number"), ["0", "2", "2", "0"]);
});

test("labels stay text wherever they are shown or sought", async (t) => {
  const label = '<img src=x onerror=alert(1)> ") } DROP ALL # \\u0041';
  const data = `:g { :a rdfs:label ${JSON.stringify(label)} ; :p :b . :p rdfs:label "<b>p</b>" }`;
  const ui = await open(t, [file("markup.trig", DECLARATIONS + data)]);
  await ui.run(`${PREFIX}SELECT * FROM :g { ?from :p+ ?to }`);
  await ui.page.locator("#table .label").click();
  assert.deepEqual([await lines(ui, "Labels"), await lines(ui, "Edges out")], [[`label ${label}`], ["<b>p</b> :b"]]);
  await ui.tab("Grammar").click();
  await ui.page.locator("#from").fill(label);
  await eventually(async () => assert.deepEqual(await ui.texts("[role=listbox]:visible span"), [label, ":a"]));
  assert.equal(await ui.page.locator(":is(main, aside) :is(img, b)").count(), 0);
});

test(
  "on the Gene Ontology a label leads to a term, its parts and its relatives",
  { skip: !existsSync(GO) },
  async (t) => {
    const ui = await open(t, [GO, "--index-only"]);
    await ui.editor.fill("SELECT * { ?part kp:partOf ");
    await ui.editor.pressSequentially("nucleus");
    await ui.page.getByRole("option", { name: "nucleus GO:0005634", exact: true }).click();
    await ui.run(`${await ui.editor.inputValue()} }`);
    await ui.page.locator("#table").getByText("nuclear part", { exact: true }).click();
    assert((await lines(ui, "Parents")).includes("part_of some nucleus GO:0005634"));
    await ui.button("owl:Class").click();
    assert.match((await lines(ui, "Edges in")).at(-1), /^type [\d,]{6} more$/);
    assert.equal((await found(ui, "apoptosis", "apoptotic process (apoptosis)"))[1], "GO:0006915");
  },
);
