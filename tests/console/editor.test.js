// Writing a query, and getting it back later.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { eventually, open, PREFIX } from "./harness.js";

test("it colours rules apart from predicates, and numbers the lines", async (t) => {
  const ui = await open(t, []);
  const text = `${PREFIX}PATH :r = :p / :r? # PATH :p = x\n\nASK { ?a :r "# '" }\n`;
  await ui.editor.fill(text);
  assert.deepEqual(await ui.texts("#sparql-editor .line"), text.split("\n"));
  assert.deepEqual(await ui.texts("#sparql-editor .token-rule"), [":r", ":r", ":r"]);
  assert.deepEqual(await ui.texts("#sparql-editor .token-string"), [`"# '"`]);
  await ui.editor.fill(`# ${"a long line that wraps ".repeat(40)}\n${"x".repeat(400)}\n`);
  const heights = await ui.editor.evaluate((field) => [field.scrollHeight, field.previousSibling.offsetHeight]);
  assert.equal(heights[0], heights[1], "the field and its copy wrap alike");
});

test("it completes predicates and prefixes", async (t) => {
  const ui = await open(t, ["--demo"]);
  const typing = async (start, keys, ...presses) => {
    await ui.editor.fill(start);
    await ui.editor.pressSequentially(keys);
    for (const key of presses) await ui.editor.press(key);
    return (await ui.editor.inputValue()).slice(start.length);
  };
  assert.equal(await typing("", "subc", "Enter"), "rdfs:subClassOf");
  assert.equal(await typing("", "rdfs:", "ArrowDown", "Tab"), "rdfs:subClassOf");
  assert.equal(await typing(PREFIX, ":po", "Enter"), ":pollinates");
  assert.equal(await typing("", "poll", "Enter"), "<http://example.org/pollinates>");
  assert.equal(await typing("", "sko", "Enter"), "skos:");
  assert.equal(await typing("PREFIX ", "fo", "Enter"), "foaf: <http://xmlns.com/foaf/0.1/>");
  assert.equal(await typing("", "subc", "Escape", "Enter"), "subc\n");
  assert.equal(await typing("", "rdfs:label", "Enter"), "rdfs:label\n");
  assert.equal(await typing("# ", "subc", "Enter"), "subc\n");
  await ui.tab("Grammar").click();
  assert.equal(await typing("S -> ", "e", "Control+Space", "Enter"), "eats");
});

test("an error is marked at its line and column, and a warning is shown", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.run("SELECT * {\n  ?a rdfs:label '🐺🐺' ; nope:p ?b }");
  assert.match(await ui.text("#notices [role=alert]"), /line 2, column 24.*nope:/);
  assert.deepEqual(await ui.texts("mark"), ["nope:p"]);
  await ui.button("Go there").click();
  await ui.page.keyboard.type("X");
  assert.match(await ui.editor.inputValue(), /; Xnope:p/);
  assert.deepEqual(await ui.texts("mark"), []);
  await ui.runGrammar("S -> eats\nT -> (");
  assert.deepEqual(await ui.texts(".line:has(mark)"), ["T -> ("]);
  await ui.runGrammar("S -> eat");
  assert.match(await ui.text("#notices"), /^Warning eat is no predicate.*eats/);
});

test("the options of a grammar reach the server", async (t) => {
  const ui = await open(t, ["--demo"]);
  const options = { from: ":Lion, <http://example.org/Leopard>", to: ":Impala :Giraffe", mode: "count" };
  await ui.runGrammar("S -> eats", options);
  assert.deepEqual(await ui.texts("#table tbody td"), ["3"]);
  await ui.runGrammar("S -> eats", { limit: "2", algorithm: "matrix" });
  assert.equal(await ui.status(), "2 rows");
  assert.match(await ui.texts("#machine").then(String), /matrix algorithm builds no machine/);
});

test("the curl command gives the same answer, whatever the text holds", async (t) => {
  const ui = await open(t, ["--demo"]);
  const byCurl = async () => {
    await ui.button("Copy as curl").click();
    const output = execFileSync("sh", ["-c", await ui.clipboard()], { stdio: "pipe", env: { PATH: process.env.PATH } });
    return JSON.parse(output).results.bindings;
  };
  await ui.editor.fill(`SELECT ("it's $HOME \`pwd\` \\\\ é" AS ?x)\n{}`);
  assert.equal((await byCurl())[0].x.value, "it's $HOME `pwd` \\ é");
  await ui.runGrammar("S -> eats", { from: ":Koala" });
  assert.equal((await byCurl())[0].target.value, "http://example.org/MannaGum");
});

test("a link restores a query, and so does the history", async (t) => {
  const ui = await open(t, ["--demo"]);
  const grammar = "# 100% & more + é\nS -> eats+";
  await ui.runGrammar(grammar, { from: ":Cheetah", mode: "shortest" });
  await ui.button("Copy link").click();
  const link = await ui.clipboard();
  await ui.tab("SPARQL").click();
  await ui.run("ASK { ?a ?b ?c }");
  assert.equal(await ui.text("#table"), "Yes");

  await ui.page.goto("about:blank");
  await ui.page.goto(link);
  await eventually(async () => assert.equal(await ui.status(), "3 rows"));
  assert.equal(await ui.editor.inputValue(), grammar);
  assert.equal(await ui.page.getByLabel("Mode").inputValue(), "shortest");

  await ui.tab("History").click();
  assert.deepEqual(await ui.texts("#history code"), ["S -> eats+", "ASK { ?a ?b ?c }"]);
  await ui.button("ASK {").click();
  assert.equal(await ui.editor.inputValue(), "ASK { ?a ?b ?c }");
  await ui.button("Clear history").click();
  assert.deepEqual(await ui.texts("#history code"), []);
});

test("an update in a link waits for the user", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.page.goto(`${ui.url}#sparql=CLEAR+ALL`);
  await ui.page.getByText("This is an update").waitFor();
  assert.notEqual(await ui.triples(), 0);
  await ui.button("Run").click();
  await ui.settled();
  assert.deepEqual([await ui.status(), await ui.text("#summary"), await ui.triples()], ["Updated", "0 triples", 0]);
});

test("the keyboard alone leads from the editor to a path", async (t) => {
  const ui = await open(t, ["--demo"]);
  const press = async (...keys) => {
    for (const key of keys) await ui.page.keyboard.press(key);
  };
  await ui.tab("SPARQL").press("ArrowRight");
  assert.equal(await ui.editor.getAttribute("aria-label"), "Grammar text");
  await press("ArrowLeft");
  await ui.run(`${PREFIX}SELECT * { :Cheetah :eats+ ?food } ORDER BY ?food`);
  await press("Tab", "Tab", "Tab", "Tab", "Tab", "Home", "ArrowDown");
  await ui.settled();
  assert.deepEqual(await ui.path(), ["cheetah 0", "impala 1", "red oat grass 2"]);
});
