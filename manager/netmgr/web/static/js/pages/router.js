// One router: its facts and graphs, above a choice of its tables.

import { get } from "../api.js";
import { chart } from "../chart.js";
import { h } from "../dom.js";
import { bits, milliseconds, number, percent, short } from "../format.js";
import { badge, card, choice, code, facts, failure, form, link, notice, prose, row, since, table, tabs } from "../widgets.js";
import { bgpPaths, flows, linkStateDatabase, neighbors, routes } from "./router-tables.js";

const SPANS = [["", "Last hour"], ["21600", "6 hours"], ["86400", "1 day"], ["604800", "7 days"], ["2592000", "30 days"]];

export async function router(view) {
  const name = view.get("name");
  const details = await get("/router", { router: name, ...view.where });
  const sections = [
    ["routes", `Routes (${number(details.routes)})`, routes],
    ["interfaces", `Interfaces (${details.interfaces.length})`, interfaces],
    ["neighbors", "Neighbours", neighbors],
    details.ospf && ["lsdb", `Link-state database (${number(details.ospf.lsas)})`, linkStateDatabase],
    details.bgp && ["bgp", `BGP paths (${number(details.bgp.paths)})`, bgpPaths],
    details.openflow && ["flows", "Flows", flows],
  ].filter(Boolean);
  const chosen = sections.find(([id]) => id === view.get("tab")) ?? sections[0];
  const tab = (section) => ({ href: view.with({ tab: section[0], offset: null }), title: section[1], current: section === chosen });
  const port = view.get("port") ?? (details.interfaces.find((each) => each.up && !each.loopback) ?? details.interfaces[0])?.name;
  const [samples, content] = await Promise.all([
    get("/samples", { router: name, interface: port, seconds: view.get("span"), at: view.where.at }),
    chosen[2](view, details, port).catch(failure),
  ]);
  const roundTrips = { ...samples, series: { last: "rtt_ms" }, unit: milliseconds };
  const loss = samples.round_trips.at(-1)?.loss;
  return {
    title: name,
    head: [
      row(h("h1", name), badge(details.status), details.stale && badge("stale"), link(view.href("/path", { source: name }), "Paths from here")),
      details.problems.map((problem) => notice("warn", prose(problem))),
    ],
    body: [
      h("div.columns", system(details), card(null, chart(loss ? `Round trip; ${percent(loss)} lost` : "Round trip", samples.round_trips, roundTrips))),
      card(null, tabs("Tables", sections.map(tab)), content),
    ],
  };
}

function system(details) {
  return card(
    "System",
    facts({
      Name: details.system.name,
      Description: details.system.description,
      Location: details.location,
      "Read by": [details.source, details.system.route_table].filter(Boolean).join(", "),
      Polled: since(details.polled_at),
      "Routes changed": since(details.routes_changed_at),
      "Router id": code(details.ospf?.router_id),
      Areas: details.ospf?.areas.map(({ id, kind }) => (kind === "normal" ? id : `${id} (${kind})`)).join(", "),
      AS: details.as,
    }),
  );
}

async function interfaces(view, details, port) {
  const span = view.get("span");
  const samples = await get("/samples", { router: details.name, interface: port, seconds: span, at: view.where.at });
  const errors = (rate) => (rate === null ? "–" : `${short(rate)}/s`);
  const line = (each) => ({
    class: each.name === port && "chosen",
    cells: [
      h("a", { href: view.with({ port: each.name }), "aria-current": each.name === port && "true" }, each.name),
      badge(each.enabled ? (each.up ? "up" : "down") : "disabled"),
      each.addresses.map((address) => h("div", code(address))),
      each.speed_bps ? bits(each.speed_bps) : "–",
      bits(each.in_bps),
      bits(each.out_bps),
      `${errors(each.in_errors)}, ${errors(each.out_errors)}`,
      h("td.prose", each.description),
    ],
  });
  const headings = ["Interface", "State", "Addresses", "Speed", "In", "Out", "Errors in, out", "Description"];
  return [
    table(headings, details.interfaces.map(line), { empty: "It tells of no interfaces.", tall: true }),
    port && [
      form(() => {}, choice("Graphs of", "span", span, SPANS, { onchange: ({ target }) => view.set({ span: target.value }) })),
      h(
        "div.columns",
        chart(`Traffic on ${port}`, samples.rates, { ...samples, series: { in: "in_bps", out: "out_bps" }, unit: bits }),
        chart(`Errors on ${port}`, samples.rates, { ...samples, series: { in: "in_errors", out: "out_errors" }, unit: errors }),
      ),
    ],
  ];
}
