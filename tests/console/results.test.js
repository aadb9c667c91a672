// The table, downloads, and answers that are huge or never end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually, file, generated, open, PREFIX } from "./harness.js";

const ENDLESS = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }";

test("of a million rows it counts all, shows a page, and says what it kept", async (t) => {
  const ui = await open(t, [generated("cycle", 1000), "--timeout-s", "600"]);
  await ui.runGrammar("S -> a+");
  assert.equal(await ui.status(), "1,000,000 rows");
  assert.equal((await ui.column(1)).length, 100);
  await ui.button(/^Next$/).click();
  assert.equal(await ui.text("#page-range"), "101–200 of the first 10,000; a download has all");
});

test("Cancel stops the query in the server, and keeps the rows so far", async (t) => {
  const ui = await open(t, ["--demo", "--timeout-s", "3600"]);
  const running = async () =>
    /^kronpath_running_queries (\d+)/m.exec(await (await fetch(`${ui.url}metrics`)).text())[1];
  await ui.start(`${ENDLESS} ORDER BY ?l LIMIT 1`);
  await eventually(async () => assert.equal(await running(), "1"));
  await ui.button("Cancel").click();
  await eventually(async () => assert.equal(await running(), "0"));
  assert.equal(await ui.status(), "Cancelled");

  await ui.start(ENDLESS);
  await ui.page.getByText("rows so far").waitFor();
  await ui.editor.press("Escape");
  await eventually(async () => assert.equal(await running(), "0"));
  assert.match(await ui.status(), /^Cancelled after [\d,]+ rows$/);
  assert.equal((await ui.column(1)).length, 100);

  await ui.start(ENDLESS);
  await ui.page.getByText("rows so far").waitFor();
  await ui.run("ASK { node:1 ?p ?o }");
  await eventually(async () => assert.equal(await running(), "0"));
  assert.deepEqual([await ui.status(), await ui.text("#table")], ["Answered", "No"]);
});

test("an answer that breaks off does not pass for a whole one", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.start(ENDLESS);
  await ui.page.getByText("rows so far").waitFor();
  ui.server.kill("SIGKILL");
  await ui.settled();
  assert.match(await ui.status(), /^Failed after/);
  assert.match(await ui.text("#notices"), /broke off/);
  await ui.run("ASK {}");
  assert.match(await ui.text("#notices"), /does not answer/);
});

test("rows are read alike wherever the stream is cut", async (t) => {
  const ui = await open(t, []);
  const bindings = ['}]"{\\', "\\", "é🐺", ""].map((value) => ({ x: { type: "literal", value } })).concat({});
  const text = JSON.stringify({ head: { vars: ["x"] }, results: { bindings }, warnings: ["]}"] });
  const outcomes = await ui.page.evaluate(async (text) => {
    const { readRows } = await import("/console/server/stream.js");
    const bytes = new TextEncoder().encode(text);
    const outcomes = [];
    for (const size of [1, 2, 3, 7, 1000]) {
      const start = (stream) => {
        for (let at = 0; at < bytes.length; at += size) stream.enqueue(bytes.slice(at, at + size));
        stream.close();
      };
      const rows = [];
      const ending = await readRows(new Response(new ReadableStream({ start })), {
        row: (row, parse) => rows.push(parse(row)),
      });
      outcomes.push([rows, ending.warnings]);
    }
    return outcomes;
  }, text);
  assert.deepEqual(outcomes, Array(5).fill([bindings, ["]}"]]));
});

test("terms of every kind are shown, in a table and in a graph", async (t) => {
  const data = `${PREFIX}:s :p "a \\"b\\"\\nc"@en, 5, "2020-01-01"^^<http://www.w3.org/2001/XMLSchema#date>, <urn:x:a/b> .
    :s <http://www.w3.org/2000/01/rdf-schema#label> "Ding"@de, "thing"@en, "chose"@fr .`;
  const ui = await open(t, [file("terms.ttl", data)], { locale: "de-CH" });
  const objects = ["2020-01-01 xsd:date", "5", "<urn:x:a/b>", 'a "b"\nc @en'];
  await ui.run(`${PREFIX}SELECT ?s ?o ?constructor { ?s :p ?o } ORDER BY STR(?o)`);
  assert.deepEqual((await ui.texts("#table tbody td:nth-of-type(2)")).sort(), objects);
  assert.deepEqual(await ui.texts("#table tbody td:nth-of-type(3)"), ["", "", "", ""]);
  await eventually(async () => assert.equal((await ui.texts("#table tbody td"))[0], ":s Ding"));
  await ui.run(`${PREFIX}CONSTRUCT WHERE { ?s :p ?o }`);
  assert.equal(await ui.status(), "4 triples");
  assert.deepEqual((await ui.texts("#table tbody td:nth-of-type(3)")).sort(), objects);
  assert.match(await ui.download("Turtle"), /<urn:x:a\/b>/);
});

test("a download has every row, and no value in it is a formula", async (t) => {
  const ui = await open(t, ["--demo"]);
  await ui.runGrammar("S -> type ^type");
  const rows = Number((await ui.status()).replace(/\D/g, ""));
  assert(rows > 10_000);
  assert.equal(JSON.parse(await ui.download("JSON")).results.bindings.length, rows);
  for (const format of ["CSV", "TSV"]) assert.equal((await ui.download(format)).split("\n").length, rows + 2);

  await ui.tab("SPARQL").click();
  await ui.run(String.raw`SELECT ?n ?x { VALUES (?n ?x) {
    (1 "=1+1") (2 "@A1") (3 " +A1") (4 "-A1,\"b\"") (5 -5) (6 "a;=A1") (7 "a-b") (8 "a\n=A1") } } ORDER BY ?n`);
  const csv = ["n,x", "1,'=1+1", "2,'@A1", "3,' +A1", `4,"'-A1,""b"""`, "5,-5", "6,a;'=A1", "7,a-b", `8,"a\n'=A1"`, ""];
  assert.deepEqual((await ui.download("CSV")).split("\r\n"), csv);
  const tsv = (await ui.download("TSV")).split("\n").slice(1, 6);
  assert.deepEqual(tsv, [`1\t"'=1+1"`, `2\t"'@A1"`, `3\t"' +A1"`, `4\t"'-A1,\\"b\\""`, "5\t-5"]);
  assert.equal(JSON.parse(await ui.download("JSON")).results.bindings[0].x.value, "=1+1");
});

test("data stays text", async (t) => {
  const markup = "<b id=leak>bold</b>";
  const data = `<javascript:void(0)> <urn:p> <urn:top> ; <http://www.w3.org/2000/01/rdf-schema#label> "${markup}" .`;
  const ui = await open(t, [file("markup.nt.ttl", data)]);
  await ui.run(`# ${markup}\nSELECT * { ?a <urn:p>+ ?b BIND("${markup}!" AS ?c) }`);
  await eventually(async () => assert.equal((await ui.texts("#table tbody td"))[0], `<javascript:void(0)> ${markup}`));
  assert.deepEqual(await ui.pathOf("javascript"), [`${markup} 0`, ":top 1"]);
  assert.equal(await ui.page.locator("#leak, main a, aside a").count(), 0);
  const { headers } = await fetch(ui.url);
  assert.match(headers.get("content-security-policy"), /^default-src 'none'; script-src 'self';/);
  assert.equal((await fetch(`${ui.url}console/missing.js`)).status, 404);
});
