// A graph as SVG, at a scale in pixels to a unit. Detail appears as there is room for it.

import { h, svg } from "../dom.js";
import { percent } from "../format.js";
import { routerId } from "./graph.js";
import { distance } from "./layout.js";

const LOADS = [[0.9, "full", "90% or more"], [0.6, "busy", "60% or more"], [0.1, "used", "10% or more"]];
const BENDS = { loop: 2.2, computed: 0.6, before: 0.6, observed: 1.3, after: 1.3, measured: 2.1 };
const GROUP_COLOURS = 5;
const FEW_MARKS = 12; // more would hide each other on a map that is zoomed out
const LONGEST_LABEL = 22;
export const LARGE = 80; // nodes; too many to tab through, or to draw at every move of the mouse

export function drawing(graph, pointOf, scale, options) {
  const radius = Math.max(3.5, Math.min(19, scale * 0.15));
  const at = (id) => pointOf(id).map((value) => value * scale);
  const arrows = (options.arrows ?? []).filter(({ from, to }) => [from, to].every((name) => graph.nodes.has(routerId(name))) && from !== to);
  const isLarge = graph.nodes.size > LARGE;
  const traced = new Set(arrows.flatMap(({ from, to }) => [from, to]));
  const scene = { ...options, at, radius, graph, traced, tabindex: isLarge ? null : 0 };
  return [
    svg("g", arrows.map((each) => arrow(each, scene))),
    svg("g", { class: isLarge && arrows.some(({ kind }) => kind !== "loop") && "faint" }, graph.cables.map((each) => cable(each, scene))),
    svg("g", [...graph.nodes].map(([id, node]) => (node.router ? router(id, node, scene) : lan(id, node, scene)))),
    svg("g.captions", { "aria-hidden": "true" }, placedCaptions(scene)),
  ];
}

export function legend(graph, { arrows = [], keys = {} }) {
  const key = (text, ...shapes) => h("span", svg("svg.key", { "aria-hidden": "true" }, shapes), text);
  const wire = (style) => svg("line.wire", { class: style, x1: 0, x2: 28, y1: 7, y2: 7 });
  const disc = (style) => svg("g.router", { class: style }, svg("circle.disc", { cx: 20, cy: 7, r: 6 }));
  const links = graph.cables.flatMap(({ there, back }) => [there, back ?? there]);
  const nodes = [...graph.nodes.values()];
  return [
    Object.entries(keys)
      .filter(([kind]) => arrows.some((each) => each.kind === kind))
      .map(([kind, text]) => key(text, svg("g.arrow", { class: kind }, svg("path.shaft", { d: "M0 7H20" }), svg("path.tip", { d: "M28 7l-9-4.5v9z" })))),
    links.some((link) => !link.up) && key("down", wire("down")),
    LOADS.filter(([, style]) => links.some((link) => loadStyle(link) === style)).map(([, style, text]) => key(`load ${text}`, wire(style))),
    nodes.some((node) => node.router?.stale) && key("not read", disc("stale warn")),
    graph.groups.length <= GROUP_COLOURS && graph.groups.map((name, n) => key(name, disc(`group-${n}`))),
    nodes.some((node) => node.subnet) && key("LAN", svg("rect.lan", { x: 16, y: 3, width: 8, height: 8 })),
    links.some((link) => link.cost) && h("span", "A cost stands by the router that sends. Zoom in for more."),
  ];
}

const loadStyle = (link) => (link.up ? LOADS.find(([least]) => link.utilization >= least)?.[1] : "down");
const between = (p, q, share) => [p[0] + (q[0] - p[0]) * share, p[1] + (q[1] - p[1]) * share];
const xy = ([x, y], suffix = "") => ({ [`x${suffix}`]: x.toFixed(1), [`y${suffix}`]: y.toFixed(1) });
const clipped = (text) => (text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text);

function aside(point, p, q, by) {
  const length = distance(p, q) || 1;
  return [point[0] - ((q[1] - p[1]) / length) * by, point[1] + ((q[0] - p[0]) / length) * by];
}

function pressable(label, action, tabindex) {
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
  return { role: "button", tabindex, "aria-label": label, onclick: action, onkeydown };
}

function cable({ id, a, b, there, back, lane }, { at, radius, chosen = [], onLink, tabindex }) {
  const ends = [at(a), at(b)];
  const [p, q] = ends.map((end) => aside(end, ...ends, lane * radius * 0.9));
  const [length, middle] = [distance(p, q), between(p, q, 0.5)];
  const halves = [[there, p, q], ...(back ? [[back, q, p]] : [])];
  const wire = ([link, from, to]) => svg("line.wire", { class: loadStyle(link), ...xy(from, 1), ...xy(back ? middle : to, 2) });
  const cost = ([link, from, to]) => {
    const load = link.up && link.utilization >= 0.01 && length > 150 ? `${Math.round(link.utilization * 100)}%` : null;
    const place = between(from, to, Math.min(0.36, (radius + (load ? 50 : 32)) / length));
    return svg("text.cost", xy(place), [link.cost, load].filter(Boolean).join(" · "));
  };
  const told = halves.map(([link]) => {
    const load = link.utilization === null || link.utilization === undefined ? null : `load ${percent(link.utilization)}`;
    const words = [link.interface, `cost ${link.cost ?? "unknown"}`, load, link.area && `area ${link.area}`, !link.up && "down"];
    return `${link.from} to ${link.to}: ${words.filter(Boolean).join(", ")}`;
  });
  const isChosen = halves.some(([link]) => chosen.some(([from, to, port]) => link.from === from && link.to === to && (!port || port === link.interface)));
  return svg(
    "g.link",
    { "data-key": id, class: isChosen && "chosen", ...(onLink && pressable(`Link ${there.from} to ${there.to}`, () => onLink(there), tabindex)) },
    svg("title", told.join("\n")),
    svg("line.reach", { ...xy(p, 1), ...xy(q, 2), "stroke-width": Math.min(14, 2 * radius) }),
    halves.map(wire),
    radius > 9 && length > 2 * radius + 44 && halves.map(cost),
    halves.some(([link]) => !link.up) && svg("text.cross", xy(middle), "✕"),
  );
}

// It bends to its right, so that the arrows of a two-router loop make a ring.
function arrow({ from, to, kind }, { at, radius }) {
  const [p, q] = [at(routerId(from)), at(routerId(to))];
  const control = aside(between(p, q, 0.5), p, q, (BENDS[kind] ?? 1) * (7 + Math.min(distance(p, q) * 0.07, 22)));
  const toward = (end, by) => between(end, control, Math.min(0.9, by / distance(end, control)));
  const size = Math.max(7, radius * 0.65);
  const [start, tip, neck] = [toward(p, radius + 2), toward(q, radius + 3), toward(q, radius + 3 + size)];
  const barbs = [1, -1].map((side) => aside(neck, control, q, side * size * 0.5));
  return svg(
    "g.arrow",
    { class: kind, "data-from": from, "data-to": to },
    svg("path.shaft", { d: `M${start}Q${control} ${neck}` }),
    svg("path.tip", { d: `M${tip}L${barbs[0]} ${barbs[1]}z` }),
  );
}

function lan(id, { subnet }, { at, radius }) {
  const side = radius * 0.8;
  const corner = xy(at(id).map((value) => value - side / 2));
  return svg("rect.lan", { ...corner, width: side, height: side, "data-key": id, "data-node": id }, svg("title", `LAN ${subnet}`));
}

const fitsInside = (name, radius) => radius >= 13 && name.length * 9.5 < 2 * radius - 3;

function captions({ router: { name }, group }, { radius, notes }) {
  const lines = [
    !fitsInside(name, radius) && ["name", clipped(name)],
    notes?.has(name) && ["name", clipped(notes.get(name))],
    group && radius >= 13 && ["note", group],
  ];
  return lines.filter(Boolean);
}

// Captions go above or below, away from the links, where they hide nothing. Marked routers choose first.
function placedCaptions(scene) {
  const { graph, at, radius, marks, notes, found, traced } = scene;
  const taken = [...graph.nodes.keys()].map(at).map(([x, y]) => [x, y, radius, radius]);
  const ends = Map.groupBy(graph.cables.flatMap(({ a, b }) => [[a, b], [b, a]]), ([near]) => near);
  const downward = (id) => (ends.get(id) ?? []).reduce((sum, [, far]) => sum + ((at(far)[1] - at(id)[1]) / (distance(at(far), at(id)) || 1)) ** 3, 0);
  const urgent = ({ name }) => name === found || marks?.has(name) || notes?.has(name) || traced.has(name);
  const weight = ([id, node]) => (urgent(node.router) ? 1000 : 0) + (ends.get(id)?.length ?? 0);
  const placed = [];
  for (const [id, node] of [...graph.nodes].filter(([, each]) => each.router).sort((a, b) => weight(b) - weight(a))) {
    const [lines, [x, y]] = [captions(node, scene), at(id)];
    const [width, height] = [Math.max(0, ...lines.map(([, text]) => text.length)) * 3.8 + 2, lines.length * 7];
    const offsets = (downward(id) > 0.1 ? [-1, 1] : [1, -1]).map((side) => side * (radius + 3 + height));
    const isFree = (dy) => taken.every(([ox, oy, w, tall]) => Math.abs(ox - x) >= w + width || Math.abs(oy - y - dy) >= tall + height);
    const offset = offsets.find(isFree) ?? (node.router.name === found || (urgent(node.router) && (marks?.size ?? 0) <= FEW_MARKS && traced.size <= FEW_MARKS) ? offsets[0] : null);
    if (offset === null) continue;
    taken.push([x, y + offset, width, height]);
    placed.push(lines.map(([style, text], n) => svg("text", { class: style, ...xy([x, y + offset - height + 7 + 14 * n]) }, text)));
  }
  return placed;
}

function router(id, { router: facts, group }, { at, radius, graph, marks, found, traced, onRouter, tabindex }) {
  const { name, stale } = facts;
  const [tone, sign] = stale ? ["warn", "?"] : (marks?.get(name) ?? []);
  const colour = group && `group-${graph.groups.indexOf(group) % GROUP_COLOURS}`;
  const corner = { cx: radius * 0.8 + 1, cy: -radius * 0.8 - 1 };
  return svg(
    "g.router",
    {
      "data-key": id,
      "data-node": id,
      class: [tone, colour, stale && "stale", name === found && "found", traced.has(name) && "traced"],
      transform: `translate(${at(id).map((value) => value.toFixed(1))})`,
      ...(onRouter && pressable(`Router ${name}`, () => onRouter(name), tabindex)),
    },
    svg("title", [name, group, stale && "not read"].filter(Boolean).join("\n")),
    svg("circle.halo", { r: radius + 6 }),
    svg("circle.disc", { r: radius }),
    fitsInside(name, radius) && svg("text.name.inside", name),
    sign && (radius > 9 || stale || marks.size <= FEW_MARKS) && [svg("circle.flag", { ...corner, r: 7 }), svg("text", { x: corner.cx, y: corner.cy }, sign)],
  );
}
