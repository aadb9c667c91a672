// Hands text to the clipboard and files to the disk.

import { element, find } from "./dom.js";

const TOAST_MS = 2000;
const toast = find("toast", HTMLElement);
let toastTimer = 0;

/**
 * @param {string} text
 * @param {string} what
 */
export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    toast.textContent = `Copied the ${what}`;
    clearTimeout(toastTimer);
    toastTimer = setTimeout(() => toast.replaceChildren(), TOAST_MS);
  } catch {
    // Plain HTTP to another machine has no clipboard.
    const field = find("copy-text", HTMLTextAreaElement);
    field.value = text;
    find("copy-dialog", HTMLDialogElement).showModal();
    field.select();
  }
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  // Some browsers start to read it only after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
