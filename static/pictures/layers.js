// Lays a small directed graph out from left to right, in layers. Every other layer is for the
// labels of edges, and an edge holds a place in each layer that it crosses, so nothing overlaps.

/** @typedef {{ width: number, height: number }} Size */
/** @typedef {Size & { layer: number, x: number, y: number, neighbours: Slot[] }} Slot */
/** @typedef {Size & { from: number, to: number }} Edge Of the size of its label. No loop. */

const LAYER_GAP = 20;
const SLOT_GAP = 12;
/** Slots of one height line up from layer to layer, which keeps edges straight. */
const LEAST_HEIGHT = 36;
const SORTING_SWEEPS = 4;
const SMOOTHING_SWEEPS = 24;

/**
 * @param {number} start
 * @param {Map<number, Size>} vertices
 * @param {Edge[]} edges
 */
export function layOut(start, vertices, edges) {
  /** @type {Slot[][]} */
  const layers = [];
  /** @type {(layer: number, size: Size) => Slot} */
  const addSlot = (layer, { width, height }) => {
    const slot = { layer, width, height: Math.max(height, LEAST_HEIGHT), x: 0, y: 0, neighbours: [] };
    (layers[layer] ??= []).push(slot);
    return slot;
  };
  const ranks = rank([start, ...vertices.keys()], edges);
  /** @type {Record<number, Slot>} */
  const slots = {};
  for (const [vertex, size] of vertices) slots[vertex] = addSlot(2 * ranks[vertex], size);
  const routes = edges.map((edge) => {
    const [first, last] = [slots[edge.from], slots[edge.to]];
    const direction = Math.sign(last.layer - first.layer);
    const route = [first];
    for (let layer = first.layer + direction; layer !== last.layer; layer += direction) {
      route.push(addSlot(layer, route.length === 1 ? edge : { width: 0, height: 0 }));
    }
    route.push(last);
    route.slice(1).forEach((slot, at) => {
      slot.neighbours.push(route[at]);
      route[at].neighbours.push(slot);
    });
    return route;
  });
  arrange(layers);
  const all = layers.flat();
  return {
    slots,
    /** For each edge, its slots from end to end. The second is that of its label. */
    routes,
    right: Math.max(...all.map(({ x, width }) => x + width / 2)),
    top: Math.min(...all.map(({ y, height }) => y - height / 2)),
    bottom: Math.max(...all.map(({ y, height }) => y + height / 2)),
  };
}

/**
 * The length of the longest way to each vertex, leaving out the edges that close a cycle.
 * @param {number[]} roots
 * @param {Edge[]} edges
 */
function rank(roots, edges) {
  /** @type {Record<number, number>} */
  const ranks = {};
  /** @type {number[]} */
  const order = [];
  /** @param {number} vertex */
  const visit = (vertex) => {
    if (vertex in ranks) return;
    ranks[vertex] = 0;
    for (const { from, to } of edges) if (from === vertex) visit(to);
    order.unshift(vertex);
  };
  roots.forEach(visit);
  order.forEach((vertex, position) => {
    for (const { from, to } of edges) {
      if (from === vertex && order.indexOf(to) > position) ranks[to] = Math.max(ranks[to], ranks[from] + 1);
    }
  });
  return ranks;
}

/** @param {Slot[][]} layers */
function arrange(layers) {
  let left = 0;
  for (const layer of layers) {
    const width = Math.max(...layer.map((slot) => slot.width));
    for (const slot of layer) slot.x = left + width / 2;
    left += width + LAYER_GAP;
    stack(layer, () => 0);
  }
  // Sorting each layer by the heights of its neighbours on one side undoes most crossings.
  for (let sweep = 0; sweep < SORTING_SWEEPS; sweep++) {
    const side = sweep % 2 === 0 ? 1 : -1;
    /** @param {Slot} slot */
    const pull = (slot) =>
      meanHeight(
        slot.neighbours.filter(({ layer }) => layer === slot.layer + side),
        slot,
      );
    for (const layer of side > 0 ? layers.toReversed() : layers)
      stack(
        layer.sort((a, b) => pull(a) - pull(b)),
        () => 0,
      );
  }
  for (let sweep = 0; sweep < SMOOTHING_SWEEPS; sweep++) {
    for (const layer of layers) stack(layer, (slot) => meanHeight(slot.neighbours, slot));
  }
}

/**
 * @param {Slot[]} slots
 * @param {Slot} otherwise
 */
function meanHeight(slots, otherwise) {
  return slots.length === 0 ? otherwise.y : slots.reduce((sum, { y }) => sum + y, 0) / slots.length;
}

/**
 * Puts the slots, in their order, as near to where they want to be as they fit. Those that would
 * overlap move as one run.
 * @param {Slot[]} layer
 * @param {(slot: Slot) => number} wanted
 */
function stack(layer, wanted) {
  /** @type {{ slots: Slot[], shift: number }[]} */
  const runs = [];
  const wishes = layer.map(wanted);
  let top = 0;
  layer.forEach((slot, at) => {
    slot.y = top + slot.height / 2;
    top += slot.height + SLOT_GAP;
    let run = { slots: [slot], shift: wishes[at] - slot.y };
    for (let above = runs.at(-1); above && above.shift > run.shift; runs.pop(), above = runs.at(-1)) {
      const slots = [...above.slots, ...run.slots];
      run = { slots, shift: (above.shift * above.slots.length + run.shift * run.slots.length) / slots.length };
    }
    runs.push(run);
  });
  for (const { slots, shift } of runs) for (const slot of slots) slot.y += shift;
}
