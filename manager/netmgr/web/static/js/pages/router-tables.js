// The tables of the router page.

import { get } from "../api.js";
import { h } from "../dom.js";
import { percent, routeText } from "../format.js";
import { badge, code, failure, field, form, link, moment, notice, pager, routerLink, row, submit, table } from "../widgets.js";

const PAGE = 50;

const paged = (view, { name }) => ({ router: name, ...view.where, offset: view.number("offset"), limit: PAGE });
const titled = (title, headings, rows) => rows?.length > 0 && [h("h3", title), table(headings, rows)];
const staleness = ({ stale }) => stale && notice("warn", "This could not be read at the last poll, so it may be out of date.");

export async function routes(view, details) {
  const [match, prefix] = [view.get("match"), view.get("prefix")];
  const [listed, history] = await Promise.all([
    get("/routes", { ...paged(view, details), match }).catch((error) => ({ error })),
    prefix && get("/route-history", { router: details.name, vrf: details.vrf, prefix }),
  ]);
  const line = (route) => ({
    class: route.prefix === prefix && "chosen",
    cells: [code(route.prefix), routeText(route), route.protocol, route.metric, link(view.with({ prefix: route.prefix }), "History")],
  });
  const empty = match ? "No route matches, so that traffic is dropped here." : "It has no routes.";
  return [
    form(
      (values) => view.set({ ...values, offset: null, prefix: null }),
      field("Longest match", "match", match, { placeholder: "address, router or prefix" }),
      submit("Look up"),
      match && h("a.button", { href: view.with({ match: null }) }, "Show all"),
    ),
    history && routeHistory(view, history),
    listed.error
      ? failure(listed.error)
      : [
          staleness(listed),
          table(["Prefix", "Next hops", "Protocol", "Metric", ""], listed.routes.map(line), { empty }),
          !match && pager(view, listed.total, PAGE),
        ],
  ];
}

function routeHistory(view, { prefix, history }) {
  const line = (route) => [link(view.with({ at: route.from }), moment(route.from)), moment(route.until) ?? "now", routeText(route), route.protocol, route.metric];
  const heading = h("h2", "History of ", code(prefix));
  return h(
    "section.card",
    { "data-key": "history" },
    h("div.row.apart", heading, row(link(view.with({ prefix: null }), "Close"))),
    table(["From", "Until", "Next hop", "Protocol", "Metric"], history.map(line), { empty: "It never had this prefix.", tall: true }),
  );
}

export async function neighbors(view, { links, ospf, bgp, rip, lldp }) {
  const line = (each) => [
    routerLink(view, each.to),
    badge(each.up ? "up" : "down"),
    each.interface,
    code(each.subnet),
    [each.protocol, each.area && `area ${each.area}`].filter(Boolean).join(", "),
    each.cost && link(view.href("/changes", { at: null, from: each.from, to: each.to, port: each.interface }), each.cost),
    percent(each.utilization),
  ];
  const state = (word, fine) => badge(word, fine ? "good" : "warn");
  return [
    table(["Neighbour", "Link", "Interface", "Subnet", "Protocol", "Cost", "Load"], links.map(line), { empty: "No managed router is next to it." }),
    titled("OSPF", ["Router id", "Address", "Interface", "State"], ospf?.neighbors.map((each) => [code(each.router_id), code(each.address), each.interface, state(each.state, ["full", "twoWay"].includes(each.state))])),
    titled("BGP", ["Peer", "AS", "State"], bgp?.peers.map((each) => [code(each.address), each.as, each.enabled ? state(each.state, each.state === "established") : badge("disabled")])),
    titled("RIP", ["Peer"], rip?.peers.map((peer) => [code(peer)])),
    titled("LLDP", ["Interface", "System", "Its port"], lldp.map((each) => [each.interface, each.system_name, each.port])),
  ];
}

export async function linkStateDatabase(view, details) {
  const listed = await get("/lsdb", paged(view, details));
  const line = (lsa) => [
    lsa.area,
    [`${lsa.type}, ${lsa.kind} `, lsa.aged && badge("aged")],
    code(lsa.link_state_id),
    [code(lsa.advertising_router), " ", lsa.router && routerLink(view, lsa.router)],
    code(lsa.sequence),
    code(lsa.checksum),
  ];
  const headings = ["Area", "Type", "Link-state id", "Advertised by", "Sequence", "Checksum"];
  return [staleness(listed), table(headings, listed.lsas.map(line), { empty: "It is empty." }), pager(view, listed.total, PAGE)];
}

export async function bgpPaths(view, details) {
  const listed = await get("/bgp-paths", paged(view, details));
  const line = (path) => [
    code(path.prefix),
    path.best && badge("best", "good"),
    path.as_path.map((part) => (Array.isArray(part) ? `{${part}}` : part)).join(" "),
    code(path.next_hop),
    code(path.peer),
    path.local_preference,
    path.med,
  ];
  const headings = ["Prefix", "", "AS path", "Next hop", "Peer", "Local preference", "MED"];
  return [staleness(listed), table(headings, listed.paths.map(line), { empty: "It has learnt no paths." }), pager(view, listed.total, PAGE)];
}

export async function flows(view, { name }) {
  const listed = await get("/flows", { router: name, at: view.where.at });
  const shown = listed.flows.slice(view.number("offset")).slice(0, PAGE);
  const line = (flow) => [flow.table, flow.priority, badge(flow.purpose), code(flow.match), code(flow.actions)];
  const headings = ["Table", "Priority", "Purpose", "Match", "Actions"];
  return [staleness(listed), table(headings, shown.map(line), { empty: "It has no flows." }), pager(view, listed.flows.length, PAGE)];
}
