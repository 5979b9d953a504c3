// The map's frame: pan, zoom, search and dragging. It outlives pages, and so keeps its place.

import { h, show, svg } from "../dom.js";
import { button } from "../widgets.js";
import { LARGE, drawing, legend } from "./drawing.js";
import { graphOf, routerId } from "./graph.js";
import { distance } from "./layout.js";
import { Places } from "./places.js";

const MOST_ROUTERS = 2000; // the layout takes memory for each pair
const LARGEST_SCALE = 330;
const READABLE_SCALE = 110;
const PAUSE_MS = 120; // after which a large map, stretched meanwhile, is drawn again
const MARGIN = 52;
const ARROW_KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class NetworkMap {
  #options = {};
  #graph = graphOf({ routers: [], links: [] });
  #places;
  #key;
  #camera = { x: 0, y: 0, scale: 100 };
  #fitted = true; // until the user moves it, it follows the size of the window
  #found;
  #focus = "[]";
  #drawn;
  #drawnScale = 100;
  #timer;
  #dragged = false;

  constructor(parent) {
    this.world = svg("g");
    this.canvas = svg("svg", { tabindex: 0, role: "group", "aria-label": "Map. Arrow keys pan; plus and minus zoom." }, this.world);
    [this.names, this.legend, this.message] = [h("datalist", { id: "routers" }), h("div.legend"), h("p.message.quiet")];
    const search = h("input", {
      type: "search",
      list: "routers",
      placeholder: "Find a router",
      "aria-label": "Find a router",
      oninput: () => this.#find(search.value),
      onkeydown: ({ key }) => key === "Enter" && this.#found && this.#options.onRouter?.(this.#found),
    });
    const tools = [
      button("+", () => this.#zoom(1.5), { "aria-label": "Zoom in" }),
      button("−", () => this.#zoom(1 / 1.5), { "aria-label": "Zoom out" }),
      button("Fit", () => this.#fit()),
      button("Reset", () => this.#reset(), { title: "Lay it out afresh, and forget what was dragged" }),
    ];
    parent.append(h("section.card.map", h("div.tools", search, tools), this.canvas, this.legend, this.message, this.names));
    this.canvas.addEventListener("pointerdown", (event) => this.#grab(event));
    this.canvas.addEventListener("click", (event) => this.#dragged && event.stopPropagation(), true);
    this.canvas.addEventListener("keydown", (event) => this.#press(event));
    this.canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    new ResizeObserver(() => this.#fitted && this.#fit()).observe(this.canvas);
  }

  // `network` is as /api/v1/map gives it. The rest is an overlay, with `onRouter` and `onLink`.
  show({ network, key = `vrf.${network.vrf}`, ...options }) {
    this.#options = options;
    const content = JSON.stringify([key, network.links, network.routers.map(({ polled_at, ...rest }) => rest), options], readable);
    if (content === this.#drawn) return;
    this.#drawn = content;
    const size = network.routers.length;
    this.#graph = graphOf(size > MOST_ROUTERS ? { routers: [], links: [] } : network);
    const isOther = key !== this.#key;
    if (isOther) [this.#key, this.#places] = [key, new Places(key)];
    show(this.message, size > MOST_ROUTERS ? `The map shows up to ${MOST_ROUTERS} routers.` : !size && "No router is known yet.");
    show(this.names, network.routers.map(({ name }) => h("option", { value: name })));
    show(this.legend, legend(this.#graph, options));
    const focus = (options.focus ?? []).map(routerId).filter((id) => this.#graph.nodes.has(id));
    const [afresh, turned] = [this.#places.cover(this.#graph) || isOther, JSON.stringify(focus) !== this.#focus];
    this.#focus = JSON.stringify(focus);
    if (afresh) this.#fit();
    if (focus.length && (afresh || turned)) this.#bringIntoView(focus);
    else if (turned && this.#camera.following) this.#fit();
    else if (!afresh) this.#draw();
  }

  #draw() {
    clearTimeout(this.#timer);
    this.#drawnScale = this.#camera.scale;
    const relay = (name) => this.#options[name] && ((what) => this.#options[name](what));
    const options = { ...this.#options, onRouter: relay("onRouter"), onLink: relay("onLink"), found: this.#found };
    show(this.world, drawing(this.#graph, (id) => this.#places.of(id), this.#camera.scale, options));
    this.#pan(0, 0);
  }

  #drawSoon() {
    if (this.#graph.nodes.size <= LARGE) return this.#draw();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#draw(), PAUSE_MS);
    return this.#pan(0, 0);
  }

  #pan(dx, dy) {
    this.#camera.x += dx;
    this.#camera.y += dy;
    this.#fitted &&= !dx && !dy;
    this.world.setAttribute("transform", `translate(${this.#camera.x} ${this.#camera.y}) scale(${this.#camera.scale / this.#drawnScale})`);
    this.canvas.classList.toggle("zoomed", !this.#fitted);
  }

  get #centre() {
    const { width, height } = this.canvas.getBoundingClientRect();
    return [width / 2, height / 2];
  }

  #lookAt([x, y], scale) {
    const [cx, cy] = this.#centre;
    this.#camera = { x: cx - x * scale, y: cy - y * scale, scale };
    this.#draw();
  }

  // The middle of those nodes, and the scale at which they just fit.
  #framing(ids, largest) {
    const points = ids.map((id) => this.#places.of(id));
    const spans = [0, 1].map((axis) => [Math.min, Math.max].map((end) => (points.length ? end(...points.map((point) => point[axis])) : 0)));
    const margin = points.length > 60 || this.#centre[0] < 250 ? MARGIN / 1.6 : MARGIN;
    const scales = spans.map(([low, high], axis) => (2 * (this.#centre[axis] - margin)) / (high - low));
    return [spans.map(([low, high]) => (low + high) / 2), Math.max(1, Math.min(largest, ...scales))];
  }

  #fit() {
    this.#fitted = true;
    if (this.#centre[0]) this.#lookAt(...this.#framing([...this.#graph.nodes.keys()], LARGEST_SCALE));
  }

  #bringIntoView(ids) {
    if (this.#fitted && this.#camera.scale >= READABLE_SCALE) return this.#draw();
    this.#fitted = false;
    this.#lookAt(...this.#framing(ids, Math.max(this.#camera.scale, READABLE_SCALE)));
    this.#camera.following = true; // the page chose this view, and not the user
  }

  #reset() {
    this.#places.reset(this.#graph);
    this.#fit();
  }

  #zoom(by, [px, py] = this.#centre) {
    const { x, y, scale } = this.#camera;
    const factor = Math.max(2, Math.min(3 * LARGEST_SCALE, scale * by)) / scale;
    this.#camera = { x: px - (px - x) * factor, y: py - (py - y) * factor, scale: scale * factor };
    this.#fitted = false;
    this.#drawSoon();
  }

  #find(text) {
    const names = [...this.#graph.nodes.values()].flatMap(({ router }) => router?.name ?? []);
    const has = (name) => name.toLowerCase().includes(text.toLowerCase());
    this.#found = text && (names.includes(text) ? text : names.find(has));
    if (this.#found) this.#bringIntoView([routerId(this.#found)]);
    else this.#draw();
  }

  #press(event) {
    const zoom = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(zoom || ARROW_KEYS[event.key])) return;
    event.preventDefault();
    if (zoom) this.#zoom(zoom);
    else this.#pan(...ARROW_KEYS[event.key].map((way) => way * 60));
  }

  #wheel(event) {
    event.preventDefault();
    const { left, top } = this.canvas.getBoundingClientRect();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.#zoom(Math.exp(-pixels / 400), [event.clientX - left, event.clientY - top]);
  }

  #grab(down) {
    if (down.button || !down.isPrimary) return;
    const node = down.target.closest("[data-node]");
    const id = node?.dataset.node;
    const listening = new AbortController();
    let last = [down.clientX, down.clientY];
    const move = ({ clientX, clientY, isPrimary }) => {
      if (!isPrimary || (!this.#dragged && distance(last, [clientX, clientY]) < 4)) return;
      const shift = [clientX - last[0], clientY - last[1]];
      [this.#dragged, last] = [true, [clientX, clientY]];
      if (!id) return this.#pan(...shift);
      this.#places.drag(id, this.#places.of(id).map((value, axis) => value + shift[axis] / this.#camera.scale));
      if (node.matches(".router")) node.setAttribute("transform", `translate(${this.#places.of(id).map((value) => value * this.#drawnScale)})`);
      return this.#drawSoon();
    };
    const drop = () => {
      listening.abort();
      if (id && this.#dragged) this.#places.save();
    };
    this.#dragged = false;
    for (const [name, handler] of [["pointermove", move], ["pointerup", drop], ["pointercancel", drop]]) {
      addEventListener(name, handler, { signal: listening.signal });
    }
  }
}

const readable = (_, value) => (value instanceof Map ? [...value] : typeof value === "function" ? true : value);
