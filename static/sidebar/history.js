// The drafts that were run or typed in this browser, the latest first.

import { fromFragment, toFragment } from "../language/draft.js";
import { element, fill, find, placeholder } from "../ui/dom.js";
import { keep, recall } from "../ui/storage.js";
import { clipped } from "../ui/words.js";

/** @import { Draft } from "../language/draft.js" */
/** @typedef {{ fragment: string, time: number, typed?: string }} Entry `typed` names a text that has not been run. */

const MOST_ENTRIES = 50;
/** A longer draft, such as a pasted file, would crowd out all the others. */
const MOST_CHARACTERS = 50_000;

export class History {
  #open;

  /** @param {(draft: Draft) => void} open */
  constructor(open) {
    this.#open = open;
    this.#show();
  }

  /** @param {Draft} draft */
  add(draft) {
    const fragment = toFragment(draft);
    if (fragment.length > MOST_CHARACTERS) return;
    const all = [{ fragment, time: Date.now() }, ...entries().filter((entry) => entry.fragment !== fragment)];
    const dropped = all.filter((entry) => !("typed" in entry)).slice(MOST_ENTRIES);
    this.#replace(all.filter((entry) => !dropped.includes(entry)));
  }

  /**
   * Keeps the latest state of a text until it is run or emptied. Says whether it could.
   * @param {string} typed The name of the text.
   * @param {Draft} [draft]
   */
  keepTyped(typed, draft) {
    const own = draft?.text.trim() ? [{ fragment: toFragment(draft), time: Date.now(), typed }] : [];
    return this.#replace([...own, ...entries().filter((entry) => entry.typed !== typed)]);
  }

  /** @param {Entry[]} list */
  #replace(list) {
    const isKept = keep("history", list);
    this.#show();
    return isKept;
  }

  #show() {
    const buttons = entries().flatMap(({ fragment, time, typed }) => {
      const draft = fromFragment(fragment);
      if (!draft) return [];
      const when = new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
      const options = Object.entries(draft.options).map((option) => option.join(" "));
      return element(
        "button",
        { class: "entry", click: () => this.#open(draft) },
        element("code", {}, gist(draft.text)),
        element("small", {}, [when, ...(typed ? ["not run"] : []), ...options].join(" · ")),
      );
    });
    const last =
      buttons.length > 0
        ? element("button", { class: "quiet clear", click: () => this.#replace([]) }, "Clear history")
        : placeholder("The queries that you type or run are kept here, in this browser only.");
    fill(find("history", HTMLElement), ...buttons, last);
  }
}

/** @returns {Entry[]} */
function entries() {
  const kept = recall("history");
  return Array.isArray(kept) ? kept.filter((entry) => typeof entry?.fragment === "string") : [];
}

/** @param {string} text */
function gist(text) {
  const telling = text.replace(/^\s*(#.*|PREFIX\s+\S*\s*<[^>]*>)/gim, "").trim();
  return clipped((telling || text).replace(/\s+/g, " "), 160);
}
