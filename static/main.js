// Connects the parts of the console, and opens it on a link or on a first example.

import { form, readDraft, writeDraft } from "./editor/form.js";
import { starters } from "./editor/starter.js";
import { TypedText } from "./editor/typed.js";
import { fromFragment, toFragment } from "./language/draft.js";
import { clearAnswer, prepare, run } from "./results/run.js";
import { replaceTable } from "./results/table.js";
import { dataset, datasetEvents, surveyDataset } from "./server/dataset.js";
import { send } from "./server/http.js";
import { asCurl } from "./server/request.js";
import { showGallery } from "./sidebar/gallery.js";
import { History } from "./sidebar/history.js";
import { showInventory } from "./sidebar/inventory.js";
import { showClickedNodes } from "./sidebar/node.js";
import { acceptFiles, upload } from "./sidebar/upload.js";
import { cancelAll } from "./ui/activity.js";
import { element, find, placeholder } from "./ui/dom.js";
import { copy } from "./ui/export.js";
import { messageOf, notice, notices } from "./ui/notices.js";
import { Tabs } from "./ui/tabs.js";
import { offerThemes } from "./ui/theme.js";

/** @import { Draft } from "./language/draft.js" */

const sidebar = new Tabs("sidebar");
const pastDrafts = new History(open);
const typed = new TypedText(pastDrafts);
/** Until the user writes or opens something, the first example follows the data. */
let untouched = true;

/**
 * Shows a draft, and runs it unless it would change data: a link may come from anyone.
 * @param {Draft} draft
 */
function open(draft) {
  untouched = false;
  typed.replaceWith(draft);
  form.scrollIntoView({ block: "nearest" });
  if (prepare(draft).request.gives !== "change") return form.requestSubmit();
  clearAnswer();
  notices.append(notice("note", "This is an update. Read it, and press Run to change the data."));
}

function openLink() {
  const draft = fromFragment(location.hash);
  if (draft) open(draft);
}

function writeStarters() {
  for (const draft of Object.values(starters())) writeDraft(draft);
}

async function runStarter() {
  await run(readDraft());
  if (dataset.stats?.triples !== 0 || !untouched) return;
  const writable = dataset.stats.writes !== "off";
  const advice = writable ? "Drop a file on this page, or" : "Start kronpath serve with a file, or with --demo.";
  const button = element("button", { class: "primary", click: loadDemo }, "Load the demo");
  replaceTable(placeholder(element("strong", {}, "The store is empty."), advice, writable && button));
}

async function loadDemo() {
  sidebar.select("data");
  await upload([new File([await (await send("console/demo.ttl")).blob()], "demo.ttl")]);
}

function listen() {
  form.addEventListener("input", () => (untouched = false));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const draft = readDraft();
    history.replaceState(null, "", toFragment(draft));
    typed.forget(draft);
    pastDrafts.add(draft);
    run(draft);
  });
  document.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || document.querySelector("dialog[open]")) return;
    if (event.key === "Escape") cancelAll();
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      form.requestSubmit();
    }
  });
  addEventListener("hashchange", openLink);
  find("copy-link", HTMLElement).addEventListener("click", () =>
    copy(new URL(toFragment(readDraft()), location.href).href, "link"),
  );
  find("copy-curl", HTMLElement).addEventListener("click", () =>
    copy(asCurl(prepare(readDraft()).request, dataset.stats?.writes === "token"), "command"),
  );
}

async function start() {
  const [examples] = await Promise.all([send("console/examples.json").then((reply) => reply.json()), surveyDataset()]);
  const follow = () => {
    if (dataset.stats) showInventory(dataset.stats);
    showGallery(examples, open);
    if (!untouched) return;
    history.replaceState(null, "", location.pathname);
    writeStarters();
    runStarter();
  };
  if (untouched) {
    writeStarters();
    const linked = fromFragment(location.hash);
    if (linked) writeDraft(linked);
    if (typed.restore()) untouched = false;
    else openLink();
  }
  follow();
  datasetEvents.addEventListener("change", follow);
}

offerThemes();
clearAnswer();
acceptFiles(
  () => sidebar.select("data"),
  (text) => {
    untouched = false;
    typed.replaceWith({ language: "grammar", text, options: {} });
  },
);
showClickedNodes(() => sidebar.select("node"), open);
listen();
start().catch((error) => notices.append(notice("error", messageOf(error))));
