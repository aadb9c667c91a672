// Text that was typed and not run. Each edit goes into the history, and a reload brings the text back to its editor.

import { fromFragment, toFragment } from "../language/draft.js";
import { find } from "../ui/dom.js";
import { keep, recall } from "../ui/storage.js";
import { form, readDraft, showDraft } from "./form.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { History } from "../sidebar/history.js" */
/** @typedef {{ name: string, fragment: string }} Typed `name` is that of its entry in the history. */

const button = find("restore", HTMLButtonElement);

export class TypedText {
  #history;
  /** What each editor holds, the last edited last. @type {Map<string, Typed>} */
  #byLanguage = new Map();
  /** The last text that another has replaced. @type {Typed | undefined} */
  #replaced;
  #isKept = true;

  /** @param {History} history */
  constructor(history) {
    this.#history = history;
    form.addEventListener("input", () => this.#note(readDraft()));
    button.addEventListener("click", () => this.#replaced && this.#bringBack(this.#replaced));
    addEventListener("beforeunload", (event) => this.#isKept || event.preventDefault());
  }

  /** Puts back what was typed before a reload, and says whether there was any. Another link outranks it. */
  restore() {
    const { link, texts } = Object(recall("typed", "sessionStorage"));
    if (link === location.hash && Array.isArray(texts)) for (const typed of texts) this.#bringBack(typed);
    return this.#byLanguage.size > 0;
  }

  /**
   * Shows a draft, and offers a way back to the text that it replaces.
   * @param {Draft} draft
   */
  replaceWith(draft) {
    const typed = this.#byLanguage.get(draft.language);
    if (typed) [this.#replaced, button.hidden] = [typed, false];
    this.#byLanguage.delete(draft.language);
    showDraft(draft);
    this.#keepForReload();
  }

  /**
   * A text that has been run is in the link and in the history as such.
   * @param {Draft} draft
   */
  forget({ language }) {
    const typed = this.#byLanguage.get(language);
    this.#byLanguage.delete(language);
    if (typed) this.#isKept = this.#history.keepTyped(typed.name);
    this.#keepForReload();
  }

  /** @param {Typed} typed */
  #bringBack({ name, fragment }) {
    const draft = fromFragment(String(fragment));
    if (!draft) return;
    button.hidden = true;
    this.replaceWith(draft);
    this.#note(draft, name);
  }

  /** @param {Draft} draft */
  #note(draft, name = this.#byLanguage.get(draft.language)?.name ?? String(Math.random())) {
    this.#byLanguage.delete(draft.language);
    this.#byLanguage.set(draft.language, { name, fragment: toFragment(draft) });
    this.#isKept = this.#history.keepTyped(name, draft);
    this.#keepForReload();
  }

  #keepForReload() {
    keep("typed", { link: location.hash, texts: [...this.#byLanguage.values()] }, "sessionStorage");
  }
}
