// A line chart over time. The second series is dashed, and a gap in the data is a gap in the line.

import { h, svg } from "./dom.js";
import { localTime } from "./format.js";
import { quiet } from "./widgets.js";

const GAP_FACTOR = 4; // times the usual distance between points

// `series` maps each name to its field of the points.
export function chart(title, points, { from, to, series, unit }) {
  const fields = Object.entries(series);
  const values = points.flatMap((point) => fields.map(([, field]) => point[field] ?? 0));
  if (!points.length) return h("figure", h("h3", title), quiet("Nothing was measured in this time."));
  const [end, top] = [Date.parse(to), roundUp(Math.max(...values))];
  const start = Math.min(Math.max(Date.parse(from), Date.parse(points[0].at)), end - 60_000);
  const x = (point) => (100 * (Date.parse(point.at) - start)) / (end - start);
  const stamp = (ms) => localTime(ms).slice(...(end - start > 86_400_000 ? [5, 16] : [11]));
  const style = (n) => ({ class: n && "second" });
  const key = ([name, field], n) => {
    const last = points.findLast((point) => point[field] !== null)?.[field] ?? null;
    return h("span", svg("svg.key", svg("path.series", { ...style(n), d: "M0 9H28" })), ` ${name} ${unit(last)}`);
  };
  const level = (share) => [
    svg("line", { x1: 0, x2: "100%", y1: `${100 - 100 * share}%`, y2: `${100 - 100 * share}%` }),
    svg("text", { x: -8, y: `${100 - 100 * share}%`, dy: 4, "text-anchor": "end" }, unit(top * share)),
  ];
  const lines = fields.map(([, field], n) => svg("path.series", { ...style(n), d: line(points, x, field, top) }));
  const drawing = svg(
    "svg.chart",
    { role: "img", "aria-label": `${title}, at most ${unit(Math.max(...values))}` },
    [0, 0.5, 1].map(level),
    svg("text", { y: "100%", dy: 16 }, stamp(start)),
    svg("text", { x: "100%", y: "100%", dy: 16, "text-anchor": "end" }, stamp(end)),
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", overflow: "visible" }, lines),
  );
  return h("figure", h("figcaption.row.apart", h("h3", title), h("div.row.quiet", fields.map(key))), h("div.plot", drawing));
}

function line(points, x, field, top) {
  const known = points.filter((point) => point[field] !== null);
  const gaps = known.map((point, n) => (n ? x(point) - x(known[n - 1]) : Infinity));
  const usual = gaps.toSorted((a, b) => a - b)[(gaps.length - 1) >> 1];
  const step = (point, n) => {
    const place = `${x(point).toFixed(2)} ${(100 - (100 * point[field]) / top).toFixed(2)}`;
    return gaps[n] < GAP_FACTOR * usual ? `L${place}` : `M${place}h0`;
  };
  return known.map(step).join("");
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return [1, 2, 4, 6, 8, 10].find((each) => each * power >= value) * power;
}
