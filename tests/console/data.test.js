// The data panel: what is loaded, and loading more.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { eventually, file, open, PREFIX } from "./harness.js";

const TURTLE = `${PREFIX}:a :p :b, :c ; :q :d .`;

async function drop(ui, name, content) {
  const dataTransfer = await ui.page.evaluateHandle(
    ([name, content]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([content], name, { type: "text/turtle" }));
      return transfer;
    },
    [name, content],
  );
  await ui.page.dispatchEvent("main", "drop", { dataTransfer });
}

const told = (ui, message) => eventually(async () => assert.match(await ui.text("#upload-state"), message));

test("dropped and chosen files are loaded, and the panel follows", async (t) => {
  const ui = await open(t, []);
  await drop(ui, "dropped.ttl", TURTLE);
  await told(ui, /Read 3 triples from dropped.ttl/);
  assert.deepEqual(await ui.texts("#totals div"), ["3 triples", "4 nodes", "2 predicates"]);
  assert.deepEqual(await ui.texts("[aria-label=Predicates] .tally > *"), [":p", "2", ":q", "1"]);

  await ui.page.getByLabel("Add to graph").fill("urn:g");
  const [chooser] = await Promise.all([ui.page.waitForEvent("filechooser"), ui.button("Drop files here").click()]);
  await chooser.setFiles([file("a.csv.gz", gzipSync("1 2 x\n")), file("b.txt", "2 y 3\n")]);
  await told(ui, /Read 2 triples from 2 files/);
  assert.deepEqual(await ui.texts("[aria-label='Named graphs'] .tally > *"), ["<urn:g>", "2"]);

  await ui.editor.fill("");
  await ui.button("label:x").click();
  assert.equal(await ui.editor.inputValue(), "label:x");
});

test("an upload shows its progress, and a bad file its place and cause", async (t) => {
  const ui = await open(t, []);
  const held = new Promise((resolve) => ui.page.route("**/store", resolve, { times: 1 }));
  await drop(ui, "bad.ttl", `${TURTLE}\n:a :p .`);
  await ui.page.getByRole("progressbar").waitFor();
  await (await held).continue();
  await told(ui, /^Error .*bad\.ttl.*line 3/);
  assert.equal(await ui.triples(), 0);
  await drop(ui, "lax.ttl", "<urn:a%> <urn:p> <urn:b> .");
  await told(ui, /Read 1 triple[^]*Warning/);
});

test("it asks for the token until it is right, and only once", async (t) => {
  const ui = await open(t, ["--token-file", file("token", "s3cret\n")]);
  const answer = async (token) => {
    await ui.page.getByLabel("Token", { exact: true }).fill(token);
    await ui.page.keyboard.press("Enter");
  };
  await ui.start("INSERT DATA { node:1 label:a node:2 }");
  await ui.page.getByRole("dialog").getByRole("button", { name: "Cancel" }).click();
  await ui.settled();
  assert.match(await ui.text("#notices"), /nothing was written/);

  await drop(ui, "a.ttl", TURTLE);
  await answer("wrong");
  await ui.page.getByText("refused that token").waitFor();
  await answer("s3cret");
  await told(ui, /Read 3 triples/);
  await ui.run("INSERT DATA { node:1 label:a node:2 }");
  assert.equal(await ui.triples(), 4);
  await ui.button("Copy as curl").click();
  assert.match(await ui.clipboard(), /Bearer \$KRONPATH_TOKEN"/);
  assert.doesNotMatch(await ui.page.evaluate(() => JSON.stringify([localStorage, sessionStorage])), /s3cret/);
});

test("a server that takes no writes offers none", async (t) => {
  const ui = await open(t, ["--read-only"]);
  await ui.tab("Data").click();
  assert.match(await ui.text("#data"), /takes no writes/);
  assert.equal(await ui.button(/Drop files|Load the demo/).count(), 0);
});

test("a dropped table joins a dropped ontology by its IRIs", async (t) => {
  const ui = await open(t, []);
  await drop(ui, "x.obo", "[Term]\nid: X:1\nis_a: X:2\n");
  await told(ui, /from x.obo/);
  await ui.page.getByLabel("Names in tables are IRIs").check();
  await ui.page.getByLabel("Their prefixes").fill("X=http://purl.obolibrary.org/obo/X_");
  await drop(ui, "genes.tsv", "subject\tpredicate\tobject\nabc1\tin\tX:1\n");
  await told(ui, /Read 1 triple from genes.tsv/);
  await ui.run("SELECT ?class { node:abc1 label:in/rdfs:subClassOf ?class }");
  assert.match(await ui.text("#table"), /X:2/);
});

test("a dropped folder is loaded, and a dropped grammar goes to the editor", async (t) => {
  const ui = await open(t, []);
  const folder = join(dirname(file("rules.dl", "")), "facts");
  mkdirSync(folder);
  for (const [name, text] of Object.entries({ "a.facts": "0\t1\n", "b.facts": "1\t2\n", "notes.txt": "x" })) {
    writeFileSync(join(folder, name), text);
  }
  const browser = await ui.page.context().newCDPSession(ui.page);
  const data = { items: [], files: [folder, file("g.rsm", "S -> a + b\n")], dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    await browser.send("Input.dispatchDragEvent", { type, x: 400, y: 400, data });
  }
  await told(ui, /Read 2 triples from 2 files/);
  assert.equal(await ui.page.getByLabel("Grammar text").inputValue(), "S -> a + b\n# format: rsm");
});

test("the fields for tables pick columns and rows", async (t) => {
  const ui = await open(t, ["--prefix", "e=http://e/"]);
  await ui.tab("Data").click();
  await ui.page.getByLabel("Columns of tables").fill("id,up");
  await ui.page.getByLabel("Label of edges").fill("e:in");
  await ui.page.getByLabel("Only rows where").fill("kind=old town; id!=3");
  await ui.page.getByLabel("Names in tables are IRIs").check();
  await drop(ui, "places.csv", "kind,id,up\nold town,2,1\nold town,3,1\nriver,4,1\n");
  await told(ui, /Read 1 triple /);
  await ui.run("SELECT ?s ?p { ?s ?p node:1 ; e:in [] }");
  assert.deepEqual(await ui.texts("#table tbody td"), ["node:2", "e:in"]);
});
