// What changed between two times.

import { get } from "../api.js";
import { h } from "../dom.js";
import { count, localInput, localTime, routeText } from "../format.js";
import { badge, card, code, failure, field, form, link, moment, quiet, routerLink, since, submit, table } from "../widgets.js";

const MOST_ROUTES = 300;
const TIMES_ASKED = 500;
const TIMES_SHOWN = 40;
const BURST_MS = 3000; // routers tell of one event at slightly different times

export async function history(view) {
  const [from, to, vrf] = [view.get("from"), view.get("to"), view.where.vrf];
  const timeline = await get("/timeline", { limit: TIMES_ASKED });
  const page = { title: "History", head: h("h1", "History") };
  if (!timeline.begins_at) return { ...page, body: card(null, quiet("Nothing is stored yet. The history begins with the first poll.")) };
  const [network, diff] = await Promise.all([
    get("/map", { at: to, vrf }),
    get("/diff", { from, to, limit: MOST_ROUTES }).catch((error) => ({ error, routers: [], links: [], routes: [] })),
  ]);
  const here = (changes) => changes.filter((change) => change.vrf === vrf);
  const marks = new Map(here([...diff.routers, ...diff.routes]).map(({ router }) => [router, ["info", "Δ"]]));
  const chosen = here(diff.links).map((change) => [change.router, change.neighbor, change.interface]);
  const stamp = (text) => text && new Date(Date.parse(text) + 999).toISOString();
  const time = (label, name, value) => field(label, name, value && localInput(value), { type: "datetime-local", step: 1, wide: true });
  const totals = `${count(diff.routers.length, "router")}, ${count(diff.links.length, "link end")} and ${diff.truncated ? "more than " : ""}${count(diff.routes.length, "route")}`;
  return {
    ...page,
    head: h("h1", diff.error ? "History" : `What changed from ${localTime(diff.from)} to ${to ? localTime(to) : "now"}`),
    map: { network, marks, chosen, onRouter: (name) => view.go(view.href("/router", { name, at: to })) },
    side: [
      card(
        "Between",
        form((values) => view.set({ from: stamp(values.from), to: stamp(values.to) }), time("From (empty: before the last change)", "from", from), time("To (empty: now)", "to", to), submit("Compare")),
        diff.error ? failure(diff.error) : quiet(`${totals} changed.`),
      ),
      card("When it changed", times(view, timeline.changes, to)),
    ],
    body: differences(view, diff, to),
  };
}

function times(view, all, chosen) {
  const changes = all.filter((at, n) => !n || Date.parse(all[n - 1]) - Date.parse(at) > BURST_MS);
  const line = (at, n) => ({
    class: at === chosen && "chosen",
    cells: [changes[n + 1] ? link(view.with({ from: changes[n + 1], to: at }), moment(at)) : moment(at), since(at), link(view.href("/", { at }), "Map")],
  });
  return table(["Time", "", ""], changes.slice(0, TIMES_SHOWN).map(line), { tall: true });
}

function differences(view, diff, at) {
  const name = ({ router, vrf }) => [routerLink(view, router, { vrf, at }), vrf && ` (VRF ${vrf})`];
  const section = (title, headings, rows) => rows.length > 0 && card(title, table([...headings, "Before", "After"], rows, { tall: true }));
  const status = (word) => (word ? badge(word) : "–");
  const state = (end) => (end ? [badge(end.up ? "up" : "down"), end.cost && ` cost ${end.cost}`] : "–");
  const routes = (list) => (list.length ? list.map((route) => h("div", routeText(route), h("span.quiet", ` ${route.protocol ?? ""} ${route.metric ?? ""}`))) : "–");
  return [
    section("Routers", ["Router"], diff.routers.map((each) => [name(each), status(each.before), status(each.after)])),
    section("Links", ["Router", "To", "Interface"], diff.links.map((each) => [name(each), each.neighbor, each.interface, state(each.before), state(each.after)])),
    section("Routes", ["Router", "Prefix"], diff.routes.map((each) => [name(each), code(each.prefix), routes(each.before), routes(each.after)])),
  ];
}
