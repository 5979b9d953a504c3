// The bar and the notices that every page has.

import { send } from "./api.js";
import { h } from "./dom.js";
import { count, some } from "./format.js";
import { recall, remember } from "./storage.js";
import { badge, button, link, notice, prose, tabs } from "./widgets.js";

const SECTIONS = [
  ["/", "Overview"],
  ["/path", "Path"],
  ["/routers", "Routers"],
  ["/alerts", "Alerts"],
  ["/changes", "Changes"],
  ["/history", "History"],
  ["/what-if", "What if"],
  ["/optimize", "Optimize"],
  ["/explain", "Explain"],
];
const VERDICTS = { ok: ["ok", "good"], faults: ["faults", "bad"], unknown: ["unknown", "warn"] };
const THEMES = ["auto", "light", "dark"];
const root = document.documentElement;

root.dataset.theme = recall("theme") ?? "auto";

export function bar(view) {
  const section = `/${view.path.split("/")[1].replace(/^router$/, "routers")}`;
  const entry = ([path, title]) => ({
    href: view.href(path),
    current: path === section,
    title: path === "/alerts" && view.now.totals.alerts ? `${title} (${view.now.totals.alerts})` : title,
  });
  return [
    h("a.brand", { href: "/" }, h("img", { src: "/static/icon.svg", alt: "", width: 24, height: 24 }), "netmgr"),
    tabs("Pages", SECTIONS.map(entry)),
    h("span", { title: "The verdict now" }, badge(...VERDICTS[view.now.verdict])),
    vrfChoice(view),
    button(`◐ ${root.dataset.theme}`, () => nextTheme(view), { title: "Light or dark" }),
    account(view),
  ];
}

export function notices({ now }) {
  const stopped = `Polls have stopped for ${some(now.overdue, 4, now.totals.overdue)}, so what you see is stale.`;
  return [
    now.service_problem && notice("bad", "The service is failing: ", prose(now.service_problem)),
    now.stale && notice("warn", stopped),
    Object.entries(now.undelivered).map(([receiver, waiting]) =>
      notice("warn", `Not yet delivered to ${receiver}: ${count(waiting, "notice")}.`),
    ),
  ];
}

function vrfChoice(view) {
  if (!view.now.vrfs.some(Boolean)) return null;
  const option = (vrf) => h("option", { value: vrf, selected: vrf === view.where.vrf }, `VRF ${vrf || "default"}`);
  const onchange = (event) => view.set({ vrf: event.target.value, offset: null });
  return h("select", { "aria-label": "VRF", onchange }, [...new Set(["", ...view.now.vrfs])].map(option));
}

function nextTheme(view) {
  root.dataset.theme = THEMES[(THEMES.indexOf(root.dataset.theme) + 1) % THEMES.length];
  remember("theme", root.dataset.theme);
  view.redraw();
}

function account(view) {
  const { user, role } = view.session;
  if (!user) return link(`/login?next=${encodeURIComponent(view.with({}))}`, "Log in");
  const logOut = () => view.start("log out", () => send("/session", {}, "DELETE"));
  return button(`Log out ${user}`, logOut, { title: `Role: ${role}` });
}
