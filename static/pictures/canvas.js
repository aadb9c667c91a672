// What both pictures are drawn with.

import { shape } from "../ui/dom.js";

/** @import { Child } from "../ui/dom.js" */
/** @typedef {{ x: number, y: number }} Point */

/** A picture shrinks to fit its panel down to this scale, and scrolls from there. */
const LEAST_SCALE = 0.72;
const ruler = document.createElement("canvas").getContext("2d");

/**
 * @param {string} text
 * @param {number} size
 */
export function widthOf(text, size) {
  if (!ruler) return text.length * size * 0.6;
  ruler.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/**
 * @param {{ left: number, top: number, right: number, bottom: number }} bounds
 * @param {string} description
 * @param {Child[]} content
 */
export function canvas({ left, top, right, bottom }, description, ...content) {
  const [width, height] = [right - left, bottom - top];
  const viewBox = `${left} ${top} ${width} ${height}`;
  const picture = shape("svg", { viewBox, role: "img", "aria-label": description }, ...content);
  Object.assign(picture.style, {
    maxWidth: `${width}px`,
    maxHeight: `${height}px`,
    minWidth: `${width * LEAST_SCALE}px`,
    minHeight: `${height * LEAST_SCALE}px`,
  });
  return picture;
}

/**
 * The point at `distance` from `from`, on the way to `to`.
 * @param {Point} from
 * @param {Point} to
 * @param {number} distance
 */
export function towards(from, to, distance) {
  const share = distance / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

/**
 * @param {Point} from
 * @param {Point} tip
 */
export function arrowhead(from, tip) {
  const degrees = (Math.atan2(tip.y - from.y, tip.x - from.x) * 180) / Math.PI;
  const transform = `translate(${tip.x} ${tip.y}) rotate(${degrees})`;
  return shape("polygon", { class: "arrowhead", points: "1,0 -8,-4 -8,4", transform });
}
