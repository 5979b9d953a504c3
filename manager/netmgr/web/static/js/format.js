// Numbers, times and lists, as a person reads them.

import { now } from "./api.js";

export const number = (value) => value.toLocaleString("en");
export const count = (n, noun, plural = `${noun}s`) => `${number(n)} ${n === 1 ? noun : plural}`;
export const short = (value) => number(Number(value.toPrecision(3)));
export const percent = (ratio) => (ratio === null ? "–" : `${short(Number((ratio * 100).toFixed(2)))}%`);
export const milliseconds = (value) => (value === null ? "–" : `${short(value)} ms`);
export const chain = (routers) => routers.join(" → ");
export const cycle = (routers) => chain([...routers, routers[0]]);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const costText = (cost) => [cost].flat().map((each) => each ?? "–").join(" / ");

export function bits(value) {
  if (value === null) return "–";
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(value || 1) / 3)));
  return `${short(value / 1000 ** power)} ${["", "k", "M", "G", "T"][power]}bit/s`;
}

export function some(items, most = 6, total = items.length) {
  const shown = items.slice(0, most);
  return shown.join(", ") + (total > shown.length ? ` and ${number(total - shown.length)} more` : "");
}

export function ago(stamp) {
  const seconds = (now() - Date.parse(stamp)) / 1000;
  const units = [["d", 86_400], ["h", 3600], ["min", 60]];
  const [unit, size] = units.find((each) => Math.abs(seconds) >= 2 * each[1]) ?? ["s", 1];
  const amount = Math.round(seconds / size);
  return seconds < -5 ? `in ${-amount} ${unit}` : `${Math.max(amount, 0)} ${unit} ago`;
}

// 2026-03-01T14:30:00 in this browser's zone, as a datetime-local input has it.
export function localInput(stamp) {
  const date = new Date(stamp);
  if (Number.isNaN(date.getTime())) return "";
  return new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

export const localTime = (stamp) => localInput(stamp).replace("T", " ") || stamp;

export function routeText(route) {
  const hops = route.next_hops.map(({ router, address, interface: port }) =>
    [router ? `${router} (${address})` : address, port && `on ${port}`].filter(Boolean).join(" "),
  );
  return `${route.type === "remote" ? "via" : route.type} ${hops.join(", ")}`.trim();
}
