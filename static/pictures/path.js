// A path as a mountain range: it climbs along an edge, and descends against one.

import { localName } from "../language/prefixes.js";
import { nameOf, nodeLink } from "../results/terms.js";
import { relationName } from "../server/restrictions.js";
import { element, shape } from "../ui/dom.js";
import { clipped, counted, number } from "../ui/words.js";
import { arrowhead, canvas, towards, widthOf } from "./canvas.js";

/** @import { Prefixes } from "../language/prefixes.js" */
/** @import { Path } from "../server/witness.js" */
/** @typedef {{ text: string, title: string, rise: number, inverse: boolean }} Step */
/**
 * The text of a node, or of a step halfway between two. Under a label, the note is the node's name.
 * Its side is -1 for left, 0 for centred, 1 for right.
 * @typedef {{ text: string, title: string, note?: string, column: number, level: number, side: number, width: number }} Caption
 */

/** A path spreads over about this much room, with columns and levels between these sizes. */
const ROOM = 280;
const COLUMN = { least: 16, most: 56 };
const LEVEL = { least: 50, most: 76 };
const GAP = 13;
const MARGIN = 44;
const NOTE_LINE = 13;
const MOST_CHARACTERS = 26;
/** A long path is abridged to this many steps at each end. */
const END_STEPS = 32;

/**
 * The items to draw: all of them, or those at the two ends around a stand-in.
 * @template Item
 * @param {Item[]} items
 * @param {Path} path
 * @param {Item[]} standIn
 */
export function abridged(items, { steps }, ...standIn) {
  const omitted = steps.length - 2 * END_STEPS;
  const kept = END_STEPS + items.length - steps.length;
  return omitted <= 1 ? items : [...items.slice(0, kept), ...standIn, ...items.slice(-kept)];
}

/**
 * @param {Path} path
 * @param {Prefixes} prefixes
 * @param {Map<string, string>} labels
 */
export function drawPath(path, prefixes, labels) {
  const allSteps = stepsOf(path, labels);
  const middle = allSteps.slice(END_STEPS, -END_STEPS);
  const rise = Math.sign(middle.reduce((sum, step) => sum + step.rise, 0));
  const omitted = { text: counted(middle.length, "more step"), title: "", rise, inverse: false };
  const steps = abridged(allSteps, path, omitted);
  const terms = abridged(path.nodes, path);
  const names = terms.map((node) => {
    const [label, title] = [node.type === "uri" && labels.get(node.value), nameOf(node, prefixes)];
    return label
      ? { text: label, title, note: title.startsWith("<") ? localName(node.value) : title }
      : { text: title, title };
  });
  const { nodeCaptions, stepCaptions } = captionsOf(names, steps);
  const captions = [...nodeCaptions, ...stepCaptions];
  const levels = nodeCaptions.map(({ level }) => level);
  const levelHeight = share(ROOM, Math.max(...levels) - Math.min(...levels), LEVEL);
  const columnWidth = Math.max(share(0.7 * ROOM, steps.length, COLUMN), roomyColumn(captions));
  /** @param {Caption} caption */
  const place = ({ column, level }) => ({ x: column * columnWidth, y: -level * levelHeight });
  /** @type {(caption: Caption, lift: number) => SVGElement} */
  const write = (caption, lift) => {
    const { x, y } = place(caption);
    const anchor = ["end", "middle", "start"][caption.side + 1];
    const half = caption.note ? NOTE_LINE / 2 : 0;
    const position = {
      x: x + caption.side * GAP,
      y: (caption.side ? y : y - lift * (19 + half)) - half,
      "text-anchor": anchor,
    };
    const note = caption.note && shape("tspan", { x: position.x, dy: NOTE_LINE }, caption.note);
    return shape("text", position, caption.text, note, shape("title", {}, caption.title));
  };

  const points = nodeCaptions.map(place);
  const edges = steps.map((step, at) => {
    const [tail, head] = step.inverse ? [points[at + 1], points[at]] : [points[at], points[at + 1]];
    const [tip, neck] = [9, 13].map((distance) => towards(head, tail, distance));
    return shape(
      "g",
      { class: step === omitted ? "step omitted" : `step ${step.rise > 0 ? "up" : "down"}` },
      shape("line", { x1: tail.x, y1: tail.y, x2: neck.x, y2: neck.y }),
      step !== omitted && arrowhead(tail, tip),
      write(stepCaptions[at], 0),
    );
  });
  const nodes = nodeCaptions.map((caption, at) =>
    shape(
      "g",
      { class: at === 0 || at === steps.length ? "node end" : "node", ...nodeLink(terms[at]) },
      shape("circle", { cx: points[at].x, cy: points[at].y, r: 6 }),
      write(caption, steps[at - 1]?.rise || -(steps[at]?.rise ?? 1)),
    ),
  );
  const bounds = {
    left: Math.min(...captions.map((caption) => place(caption).x - reach(caption, -1))) - GAP,
    right: Math.max(...captions.map((caption) => place(caption).x + reach(caption, 1))) + GAP,
    top: Math.min(...points.map(({ y }) => y)) - MARGIN,
    bottom: Math.max(...points.map(({ y }) => y)) + MARGIN,
  };
  const description = names.map(({ text }) => text).join(", ");
  return [summary(nodeCaptions, allSteps), canvas(bounds, `The path: ${description}`, ...edges, ...nodes)];
}

/**
 * Where all steps go one way, as in `a a b b`, the first predicate climbs and the others descend.
 * A path through restrictions follows a hierarchy, whatever its predicates.
 * @param {Path} path
 * @param {Map<string, string>} labels
 * @returns {Step[]}
 */
function stepsOf({ steps }, labels) {
  const oneWay = steps.every(({ inverse, isFolded }) => inverse === steps[0].inverse && !isFolded);
  return steps.map(({ predicate, inverse }) => ({
    text: (inverse ? "^" : "") + relationName(predicate, labels),
    title: predicate,
    rise: (inverse ? -1 : 1) * (oneWay && predicate !== steps[0].predicate ? -1 : 1),
    inverse,
  }));
}

/**
 * Captions stand on the outside of the slopes, above a peak and below a valley.
 * @param {{ text: string, title: string, note?: string }[]} names
 * @param {Step[]} steps
 */
function captionsOf(names, steps) {
  /** @type {(name: (typeof names)[number], column: number, level: number, rise: number) => Caption} */
  const caption = ({ text, title, note }, column, level, rise) => {
    const [shown, noted] = [clipped(text, MOST_CHARACTERS), note && clipped(note, MOST_CHARACTERS)];
    const width = Math.max(widthOf(shown, Number.isInteger(column) ? 13 : 11), widthOf(noted ?? "", 10));
    return {
      text: shown,
      title: text === title ? title : `${text}\n${title}`,
      note: noted,
      column,
      level,
      side: rise && -rise * steps[0].rise,
      width,
    };
  };
  const levels = [0];
  steps.forEach(({ rise }, at) => levels.push(levels[at] + rise));
  return {
    stepCaptions: steps.map((step, at) => caption(step, at + 0.5, levels[at] + (step.rise || 1) / 2, step.rise)),
    nodeCaptions: names.map((name, at) => {
      const [arriving, leaving] = [steps[at - 1]?.rise ?? 0, steps[at]?.rise ?? 0];
      return caption(name, at, levels[at], Math.sign(arriving + leaving));
    }),
  };
}

/**
 * The least width of a column at which no two captions of a level touch.
 * @param {Caption[]} captions
 */
function roomyColumn(captions) {
  const widths = captions.flatMap((left) =>
    captions
      .filter(({ level, column }) => level === left.level && column > left.column)
      .map((right) => (reach(left, 1) + GAP + reach(right, -1)) / (right.column - left.column)),
  );
  return Math.max(...widths);
}

/**
 * @param {number} room
 * @param {number} parts
 * @param {{ least: number, most: number }} size
 */
const share = (room, parts, { least, most }) => Math.max(least, Math.min(most, room / parts));

/**
 * How far a caption extends from its point, to the left (-1) or the right (1).
 * @param {Caption} caption
 * @param {number} direction
 */
function reach({ side, width }, direction) {
  if (side === 0) return width / 2;
  return side === direction ? GAP + width : 0;
}

/**
 * @param {Caption[]} nodes
 * @param {Step[]} steps
 */
function summary(nodes, steps) {
  const up = steps.filter(({ rise }) => rise > 0).length;
  const [from, to] = [nodes[0], nodes[nodes.length - 1]].map(({ text }) =>
    element("strong", {}, element("bdi", {}, text)),
  );
  return element(
    "p",
    { class: "caption" },
    element("span", {}, from, " to ", to, ` in ${counted(steps.length, "step")}`),
    up > 0 && element("span", { class: "key up" }, `${number(up)} up`),
    up < steps.length && element("span", { class: "key down" }, `${number(steps.length - up)} down`),
  );
}
