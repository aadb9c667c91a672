// The panel that shows a path, the machine or the plan. Until one is asked for, the table has its place.

import { labelsOf } from "../server/labels.js";
import { foldRestrictions } from "../server/restrictions.js";
import { cancellable, wasCancelled } from "../ui/activity.js";
import { fill, find, placeholder } from "../ui/dom.js";
import { messageOf, notice } from "../ui/notices.js";
import { Tabs } from "../ui/tabs.js";
import { drawMachines } from "./machine.js";
import { abridged, drawPath } from "./path.js";
import { drawPlan } from "./plan.js";

/** @import { Prefixes } from "../language/prefixes.js" */
/** @import { Lookup } from "../server/witness.js" */
/** @import { Explanation } from "./machine.js" */

const pathPanel = find("path", HTMLElement);
const machinePanel = find("machine", HTMLElement);
const planPanel = find("plan", HTMLElement);
const answer = find("answer", HTMLElement);
const tabs = new Tabs("pictures", () => setOpen(true));
let looking = new AbortController();
/** Draws the path of the selected row, which waits while the panel is closed. @type {(() => void) | undefined} */
let waiting;

find("close-pictures", HTMLElement).addEventListener("click", () => setOpen(false));

const isOpen = () => !answer.classList.contains("whole-width");

/** @param {boolean} open */
function setOpen(open) {
  answer.classList.toggle("whole-width", !open);
  if (open) waiting?.();
}

export function clearPictures() {
  supersede();
  if (tabs.value === "path") setOpen(false);
  fill(pathPanel, placeholder("Click a row of an answer to see the path that joins its pair."));
  fill(machinePanel, placeholder("The state machine of a query appears here once its answer is complete."));
  fill(planPanel, placeholder("The plan of a query appears here once its answer is complete."));
}

/** Opens the panel for an answer that holds paths, unless it shows something else. */
export function offerPath() {
  if (!isOpen()) tabs.select("path");
}

/** Brings the path into view, for a user who asked for it. */
export function revealPath() {
  tabs.select("path");
  pathPanel.scrollIntoView({ block: "nearest" });
}

/**
 * @param {Lookup | undefined} lookup
 * @param {Prefixes} prefixes
 */
export async function showPath(lookup, prefixes) {
  const mine = supersede();
  if (!isOpen()) return void (waiting = () => showPath(lookup, prefixes));
  pathPanel.setAttribute("aria-busy", "true");
  const content = lookup
    ? await cancellable((signal) => pictureOf(lookup, prefixes, signal), mine)
    : [placeholder("To see a path here, select both ends of a rule or of a property path.")];
  if (looking !== mine) return;
  fill(pathPanel, ...content);
  // A picture larger than the panel opens where the path starts.
  const start = pathPanel.querySelector("circle")?.getBoundingClientRect();
  const view = pathPanel.getBoundingClientRect();
  if (start) pathPanel.scrollTo(0, pathPanel.scrollTop + start.top - view.top - view.height / 2);
  pathPanel.setAttribute("aria-busy", "false");
}

/**
 * @param {Explanation | undefined} explanation
 * @param {Prefixes} prefixes
 */
export function showExplanation(explanation, prefixes) {
  fill(machinePanel, ...drawMachines(explanation, prefixes));
  fill(planPanel, ...drawPlan(explanation?.plan, prefixes));
}

/**
 * @param {Lookup} lookup
 * @param {Prefixes} prefixes
 * @param {AbortSignal} signal
 */
async function pictureOf(lookup, prefixes, signal) {
  try {
    const found = await lookup(signal);
    if (!found) return [placeholder("No path joins this pair now.")];
    const path = await foldRestrictions(found, signal);
    const properties = path.steps
      .filter(({ isFolded }) => isFolded)
      .map(({ predicate }) => ({ type: "uri", value: predicate }));
    return drawPath(path, prefixes, await labelsOf([...abridged(path.nodes, path), ...properties]));
  } catch (error) {
    return [placeholder(wasCancelled(error) ? "Cancelled." : notice("note", `No picture: ${messageOf(error)}.`))];
  }
}

function supersede() {
  looking.abort();
  waiting = undefined;
  pathPanel.setAttribute("aria-busy", "false");
  return (looking = new AbortController());
}
