// The layout that this browser has for a network, with the nodes that were dragged.

import { recall, remember } from "../storage.js";
import { layOut, placeNewcomers } from "./layout.js";

const FAMILIAR = 0.6; // of its cables; with fewer, it is another network

export class Places {
  #key;
  #cables = new Set();
  #laidOut = new Map();
  #dragged = new Map();

  constructor(key) {
    const stored = recall((this.#key = `map.${key}`));
    if (stored) {
      [this.#cables, this.#laidOut, this.#dragged] = [new Set(stored.cables), new Map(stored.laidOut), new Map(stored.dragged)];
    }
  }

  of(id) {
    return this.#dragged.get(id) ?? this.#laidOut.get(id);
  }

  // Returns whether all was laid out afresh.
  cover(graph) {
    const cables = graph.cables.map(({ a, b }) => `${a} ${b}`);
    const familiar = (items, known) => items.filter((item) => known.has(item)).length >= FAMILIAR * items.length;
    const afresh = !familiar(cables, this.#cables) || !familiar([...graph.nodes.keys()], this.#laidOut);
    if (afresh) [this.#laidOut, this.#cables] = [layOut(graph), new Set()];
    if (placeNewcomers(graph, this.#laidOut) || afresh) {
      for (const cable of cables) this.#cables.add(cable);
      this.save();
    }
    return afresh;
  }

  drag(id, point) {
    this.#dragged.set(id, point);
  }

  reset(graph) {
    [this.#cables, this.#laidOut, this.#dragged] = [new Set(), new Map(), new Map()];
    this.cover(graph);
  }

  save() {
    remember(this.#key, { cables: [...this.#cables], laidOut: [...this.#laidOut], dragged: [...this.#dragged] });
  }
}
