// A grammar with `load_i` has a few states for each number in the data. Folded, they can be drawn.

/** @import { Box } from "./box.js" */

/**
 * The box with `_i` for each label's number, and one state for all that then behave alike.
 * Gives nothing if that leaves more than `most` states.
 * @param {Box} box
 * @param {number} most
 * @returns {Box | undefined}
 */
export function foldIndices(box, most) {
  const transitions = box.transitions.map((step) => ({
    ...step,
    predicate: step.predicate?.replace(/_\d+(?=(_r)?$)/, "_i"),
  }));
  const leaving = Map.groupBy(transitions, ({ from }) => from);
  const finals = new Set(box.finals);
  /** @type {Map<number, number>} */
  let groups = new Map();
  /** @param {number} state */
  const groupOf = (state) => groups.get(state) ?? 0;
  /** @param {Box["transitions"][number]} step */
  const spell = (step) => JSON.stringify({ ...step, from: groupOf(step.from), to: groupOf(step.to) });

  // Groups split, by where their states lead, until none does.
  for (let count = 1; count <= most;) {
    const alike = Map.groupBy(box.states, (state) =>
      [groupOf(state), finals.has(state), ...new Set(leaving.get(state)?.map(spell).sort())].join(),
    );
    if (alike.size === count) {
      return {
        ...box,
        start: groupOf(box.start),
        states: [...new Set(box.states.map(groupOf))],
        finals: box.finals.map(groupOf),
        transitions: [...new Set(transitions.map(spell))].map((step) => JSON.parse(step)),
      };
    }
    count = alike.size;
    groups = new Map([...alike.values()].flatMap((states, group) => states.map((state) => [state, group])));
  }
  return undefined;
}
