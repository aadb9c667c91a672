// Adds files to the store: chosen, or dropped anywhere on the page.

import { expand } from "../language/prefixes.js";
import { dataset, datasetEvents, surveyDataset } from "../server/dataset.js";
import { sendForm } from "../server/http.js";
import { withToken } from "../server/token.js";
import { wasCancelled } from "../ui/activity.js";
import { element, fill, find } from "../ui/dom.js";
import { messageOf, notice } from "../ui/notices.js";
import { counted } from "../ui/words.js";
import { droppedFiles, grammarText, isGrammar } from "./dropped.js";

const controls = find("upload-controls", HTMLFieldSetElement);
const state = find("upload-state", HTMLElement);

/**
 * @param {() => void} reveal Brings the data panel into view.
 * @param {(text: string) => void} showGrammar Puts a grammar into the editor.
 */
export function acceptFiles(reveal, showGrammar) {
  /** @param {File[] | Promise<File[]>} given */
  const accept = async (given) => {
    try {
      const files = await given;
      const grammar = files.find(isGrammar);
      if (grammar) showGrammar(await grammarText(grammar));
      await upload(files.filter((file) => !isGrammar(file)));
    } catch (error) {
      fill(state, notice("error", messageOf(error)));
    }
  };
  const chooser = find("files", HTMLInputElement);
  find("choose-files", HTMLElement).addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    accept([...(chooser.files ?? [])]);
    // Without this, the same file, once mended, could not be chosen again.
    chooser.value = "";
  });
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      reveal();
      controls.classList.toggle("dragging", type === "dragover");
      if (type === "drop") accept(droppedFiles(event.dataTransfer));
    });
  }
  datasetEvents.addEventListener("change", () => {
    controls.hidden = dataset.stats?.writes === "off";
    find("writes-off", HTMLElement).hidden = !controls.hidden;
  });
}

/**
 * All the files go in one request, so either all are added or none.
 * @param {File[]} files
 */
export async function upload(files) {
  if (files.length === 0 || controls.hidden) return;
  if (controls.disabled) {
    state.append(notice("warning", "one upload at a time: drop these again when this one is done"));
    return;
  }
  const form = new FormData();
  // A slice has no type, so the content decides, and not the browser's guess from the name.
  for (const file of files) form.append("file", file.slice(), file.name);
  const route = storeRoute();
  const what = files.length === 1 ? files[0].name : counted(files.length, "file");
  controls.disabled = true;
  try {
    /** @type {{ triples: number, warnings: string[] }} */
    const { triples, warnings } = await withToken(dataset.stats?.writes === "token", (headers) =>
      sendForm(route, form, { headers, ...showProgress(what) }),
    );
    await surveyDataset();
    const success = notice("success", `Read ${counted(triples, "triple")} from ${what}.`);
    fill(state, success, ...warnings.map((warning) => notice("warning", warning)));
  } catch (error) {
    fill(state, wasCancelled(error) ? notice("note", "Cancelled.") : notice("error", messageOf(error)));
  } finally {
    controls.disabled = false;
  }
}

/** The route of an upload, with the options of the panel. */
function storeRoute() {
  const parameters = new URLSearchParams();
  const graph = expand(find("upload-graph", HTMLInputElement).value.trim(), dataset.prefixes).replace(/^<(.*)>$/, "$1");
  if (graph) parameters.set("graph", graph);
  if (find("upload-iris", HTMLInputElement).checked) parameters.set("iris", "true");
  const prefixes = find("upload-prefixes", HTMLInputElement).value.split(/\s+/).filter(Boolean);
  for (const prefix of prefixes) parameters.append("prefix", prefix);
  for (const name of ["columns", "label", "where"]) {
    const { value } = find(`upload-${name}`, HTMLInputElement);
    const values = (name === "where" ? value.split(";") : [value]).map((value) => value.trim());
    for (const value of values.filter(Boolean)) parameters.append(name, value);
  }
  return parameters.size > 0 ? `store?${parameters}` : "store";
}

/** @param {string} what */
function showProgress(what) {
  const controller = new AbortController();
  const bar = element("progress", { value: 0, "aria-label": "Upload" });
  const phase = element("span", {}, `Sending ${what}`);
  const stop = element("button", { class: "quiet", click: () => controller.abort() }, "Stop");
  fill(state, element("div", { class: "progress" }, phase, stop, bar));
  /** @param {number} fraction */
  const onProgress = (fraction) => {
    bar.value = fraction;
    if (fraction < 1) return;
    bar.removeAttribute("value");
    phase.textContent = `Reading ${what}`;
  };
  return { signal: controller.signal, onProgress };
}
