// Runs a draft and shows what comes of it.

import { editors } from "../editor/form.js";
import { prefixesIn } from "../language/prefixes.js";
import { tokenize } from "../language/tokens.js";
import { clearPictures, offerPath, revealPath, showExplanation, showPath } from "../pictures/panel.js";
import { dataset, surveyDataset } from "../server/dataset.js";
import { Problem } from "../server/http.js";
import { requestFor, submit } from "../server/request.js";
import { readRows } from "../server/stream.js";
import { withToken } from "../server/token.js";
import { N_TRIPLES, readTriples } from "../server/triples.js";
import { pathIn, witnesses } from "../server/witness.js";
import { cancelAll, cancellable, wasCancelled } from "../ui/activity.js";
import { element, fill, find, placeholder } from "../ui/dom.js";
import { messageOf, notice, notices } from "../ui/notices.js";
import { counted, duration } from "../ui/words.js";
import { offerCheck } from "./check.js";
import { offerDownloads } from "./downloads.js";
import { replaceTable, Table } from "./table.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { Ending } from "../server/stream.js" */

const REFRESH_MS = 200;
const panel = find("results", HTMLElement);
const status = find("status", HTMLElement);

/** Only the latest run may touch the page. @type {Run | undefined} */
let latest;

/** @param {Draft} draft */
export function prepare(draft) {
  const prefixes = prefixesIn(tokenize(draft.text, draft.language), dataset.prefixes);
  return { prefixes, request: requestFor(draft, prefixes) };
}

/** Stops what runs, and clears what it showed. */
export function clearAnswer() {
  latest = undefined;
  cancelAll();
  panel.setAttribute("aria-busy", "false");
  fill(notices);
  fill(status);
  replaceTable();
  offerDownloads();
  offerCheck();
  clearPictures();
}

/** @param {Draft} draft */
export function run(draft) {
  clearAnswer();
  latest = new Run(draft);
  return latest.start();
}

class Run {
  #started = performance.now();
  #editor;
  #request;
  #prefixes;
  #witnessOf;
  #table;

  /** @param {Draft} draft */
  constructor(draft) {
    const { request, prefixes } = prepare(draft);
    this.#editor = editors[draft.language];
    this.#request = request;
    this.#prefixes = prefixes;
    this.#witnessOf = witnesses(request);
    this.#table = new Table(prefixes, (row, wantsPath) => {
      const lookup = this.#witnessOf(row);
      showPath(lookup, prefixes);
      if (wantsPath && lookup) revealPath();
    });
  }

  async start() {
    this.#editor.mark(undefined);
    panel.setAttribute("aria-busy", "true");
    const progress = () => latest === this && this.#report(this.#table.count ? `${this.#rows} so far` : "Running");
    const timer = setInterval(progress, REFRESH_MS);
    try {
      const ending = await cancellable((signal) =>
        this.#request.gives === "change" ? this.#change(signal) : this.#read(signal),
      );
      if (latest === this) this.#finish(ending);
    } catch (error) {
      if (latest === this) this.#fail(error);
    } finally {
      clearInterval(timer);
      if (latest === this) panel.setAttribute("aria-busy", "false");
    }
  }

  get #rows() {
    return counted(this.#table.count, this.#request.gives === "graph" ? "triple" : "row");
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<Ending>}
   */
  async #change(signal) {
    await withToken(false, (headers) => submit(this.#request, { headers, signal }));
    await surveyDataset();
    return {};
  }

  /** @param {AbortSignal} signal */
  async #read(signal) {
    const isGraph = this.#request.gives === "graph";
    const response = await submit(this.#request, isGraph ? { accept: N_TRIPLES, signal } : { explain: true, signal });
    // The header has the warnings, or the first of them, even if the answer never ends.
    warn(JSON.parse(response.headers.get("Kronpath-Warnings") ?? "[]"));
    offerDownloads(this.#request);
    offerCheck(this.#request);
    return (isGraph ? readTriples : readRows)(response, {
      head: (variables) => (this.#table.variables = variables),
      row: (text, parse) => this.#table.add(text, parse),
    });
  }

  /** @param {Ending} ending */
  #finish({ boolean, warnings, explain }) {
    if (warnings) warn(warnings);
    showExplanation(explain, this.#prefixes);
    if (this.#request.gives === "change") {
      this.#report("Updated");
      replaceTable(placeholder(`The store now holds ${counted(dataset.stats?.triples ?? 0, "triple")}.`));
    } else if (boolean !== undefined) {
      this.#report("Answered");
      replaceTable(placeholder(element("strong", { class: "verdict" }, boolean ? "Yes" : "No")));
    } else {
      this.#report(this.#rows);
      if (this.#table.count === 0) replaceTable(placeholder("Nothing matches."));
      else this.#showFirstPath();
    }
  }

  /** Picks a row for the user, unless they have: one a little way down, as the first often joins a node to itself. */
  #showFirstPath() {
    if (panel.querySelector("[aria-selected=true]")) return;
    const { page } = this.#table;
    const last = page.findLastIndex((row, index) => index < 8 && this.#witnessOf(row));
    if (last >= 0) this.#table.mark(last);
    showPath(page[last] && this.#witnessOf(page[last]), this.#prefixes);
    if (Object.values(page[last] ?? {}).some((term) => term && pathIn(term))) offerPath();
  }

  /** @param {unknown} error */
  #fail(error) {
    const cancelled = wasCancelled(error);
    this.#report(`${cancelled ? "Cancelled" : "Failed"}${this.#table.count ? ` after ${this.#rows}` : ""}`);
    if (!cancelled) {
      const place = error instanceof Problem ? error.place : undefined;
      this.#editor.mark(place);
      const goThere = place && element("button", { class: "quiet", click: () => this.#editor.focus() }, "Go there");
      notices.append(notice("error", messageOf(error), goThere));
    } else if (this.#request.gives === "change") {
      notices.append(notice("note", "The update took effect either in full or not at all."));
    }
  }

  /** @param {string} state */
  #report(state) {
    const time = duration(performance.now() - this.#started);
    fill(status, element("strong", {}, state), element("span", { class: "muted" }, ` · ${time}`));
    this.#table.refresh();
  }
}

/** @param {string[]} warnings */
function warn(warnings) {
  fill(notices, ...warnings.map((warning) => notice("warning", warning)));
}
