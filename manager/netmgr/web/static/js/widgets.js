// The parts that pages are made of.

import { h } from "./dom.js";
import { ago, localTime, number } from "./format.js";

const SIGNS = { good: "✓ ", warn: "▲ ", bad: "✕ " };
const TONES = {
  good: ["ok", "up", "delivered", "applied", "resolved", "full", "established"],
  warn: ["warning", "suspected", "partial", "unknown", "stale", "unpolled", "abandoned", "foreign"],
  bad: ["critical", "firing", "unreachable", "down", "loop", "dropped", "refused", "rolled-back"],
  info: ["running", "planned", "info"],
};

export function badge(word, tone = Object.keys(TONES).find((each) => TONES[each].includes(word))) {
  return h("span.badge", { class: tone ?? "plain" }, h("span", { "aria-hidden": "true" }, SIGNS[tone]), word);
}

export const card = (title, ...content) =>
  h("section.card", { "data-key": title }, title && h("h2", title), content);
export const row = (...content) => h("div.row", content);
export const quiet = (...content) => h("p.quiet", content);
export const code = (text) => text && h("code", text);
export const notice = (tone, ...content) => h("p.notice", { class: tone }, content);
export const link = (href, ...content) => h("a", { href }, content);
export const button = (label, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, label);
export const since = (stamp) => stamp && h("time", { datetime: stamp, title: localTime(stamp) }, ago(stamp));
export const moment = (stamp) => stamp && h("time", { datetime: stamp, title: ago(stamp) }, localTime(stamp));

// Messages mark commands with backticks.
export const prose = (text) => (text ?? "").split("`").map((part, n) => (n % 2 ? code(part) : part));

export function failure(error) {
  const words = [error.message.replace(/\.$/, ""), ". ", prose(error.cure)];
  return h("p.notice.bad", { role: "alert" }, words);
}

export function facts(entries) {
  const known = Object.entries(entries).filter(([, value]) => (Array.isArray(value) ? value.length : value));
  return h("dl.facts", known.map(([name, value]) => [h("dt", name), h("dd", value)]));
}

// A row is a list of cells, or {cells, class}. A cell may be a ready <td>.
export function table(headings, rows, { empty, tall } = {}) {
  if (!rows.length) return empty && quiet(prose(empty));
  const cell = (content) => (content?.nodeName === "TD" ? content : h("td", [content]));
  const line = (each) => h("tr", { class: each.class }, (each.cells ?? each).map(cell));
  const head = h("thead", h("tr", headings.map((heading) => h("th", { scope: "col" }, heading))));
  return h("div.scroll", { class: tall && "tall" }, h("table", head, h("tbody", rows.map(line))));
}

export function tabs(label, entries) {
  const tab = ({ href, title, current }) => h("a", { href, "aria-current": current && "page" }, title);
  return h("nav", { "aria-label": label }, entries.map(tab));
}

export function pager(view, total, size) {
  const offset = view.number("offset");
  if (total <= size && !offset) return null;
  const to = (place) => () => view.set({ offset: Math.max(place, 0) || null });
  return row(
    button("Previous", to(offset - size), { disabled: !offset }),
    button("Next", to(offset + size), { disabled: offset + size >= total }),
    h("span.quiet", `${number(Math.min(offset + 1, total))}–${number(Math.min(offset + size, total))} of ${number(total)}`),
  );
}

export function form(onsubmit, ...content) {
  const submit = (event) => {
    event.preventDefault();
    onsubmit(Object.fromEntries(new FormData(event.currentTarget, event.submitter)), event.currentTarget);
  };
  return h("form.form", { onsubmit: submit }, content);
}

export function field(label, name, value, { wide, ...more } = {}) {
  const input = h("input", { name, value: value ?? "", autocomplete: "off", spellcheck: "false", ...more });
  return h("label", { class: wide && "wide", "data-key": name }, label, input);
}

export function choice(label, name, value, options, more = {}) {
  const option = ([key, text]) => h("option", { value: key, selected: key === (value ?? "") }, text);
  return h("label", { "data-key": name }, label, h("select", { name, ...more }, options.map(option)));
}

export const tick = (label, name, checked) =>
  h("label.tick", { "data-key": name }, h("input", { type: "checkbox", name, checked: !!checked }), label);
export const submit = (label, more = {}) => h("button.primary", more, label);
export const routerField = (label, name, value, more) => field(label, name, value, { list: "routers", ...more });
export const routerLink = (view, name, values = {}) => link(view.href("/router", { name, ...values }), name);

export function loginHint(view, purpose) {
  if (view.session.role === "operator") return null;
  const login = link(`/login?next=${encodeURIComponent(location.pathname + location.search)}`, "Log in");
  return quiet(login, ` as an operator to ${purpose}.`);
}
