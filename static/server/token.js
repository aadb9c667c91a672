// The token for writes. It is asked for when the server wants it, and forgotten with the page.

import { find } from "../ui/dom.js";
import { Problem } from "./http.js";

const dialog = find("token-dialog", HTMLDialogElement);
const field = find("token", HTMLInputElement);
let token = "";

/**
 * Tries a write until the server takes the token or the user gives up.
 * @template Outcome
 * @param {boolean} expected Whether to ask first, which spares sending a large file twice.
 * @param {(headers: Record<string, string>) => Promise<Outcome>} write
 * @param {string} undone What does not happen if the user gives up.
 */
export async function withToken(expected, write, undone = "written") {
  for (let refused = false; ; refused = true) {
    if (refused || (expected && token === "")) token = await ask(refused && token !== "", undone);
    try {
      return await write(token === "" ? {} : { Authorization: `Bearer ${token}` });
    } catch (error) {
      if (!(error instanceof Problem && error.status === 401)) throw error;
    }
  }
}

/**
 * @param {boolean} wrong
 * @param {string} undone
 */
async function ask(wrong, undone) {
  token = field.value = dialog.returnValue = "";
  find("token-reason", HTMLElement).textContent = wrong
    ? "The server refused that token. Try again."
    : "It is in the file that the server was given as --token-file.";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (dialog.returnValue !== "ok") throw new Problem({ detail: `nothing was ${undone}: the server needs its token` });
  return field.value.trim();
}
