// Is the network right, and if not, where?

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { alertBadges, evidence, findingsOverlay } from "../findings.js";
import { count, localTime, number, some } from "../format.js";
import { badge, button, card, failure, link, loginHint, prose, quiet, row, since } from "../widgets.js";

const ALERTS_SHOWN = 5;
const READABLE_ROUTERS = 20; // a larger map needs zooming
const DEMO_ACTIONS = { plant_loop: "Plant a loop", cut_link: "Cut a link", repair: "Repair" };

export async function overview(view) {
  const { at, vrf } = view.where;
  const [report, network] = await Promise.all([get("/overview", { at }), get("/map", view.where)]);
  const onRouter = (name) => view.go(view.href("/router", { name }));
  const onLink = ({ from, to, interface: port }) => view.go(view.href("/changes", { at: null, from, to, port }));
  return {
    title: "Overview",
    head: verdict(report, at),
    map: { network, onRouter, onLink, focus: view.all("focus"), ...findingsOverlay(report.findings, vrf) },
    side: [
      view.session.demo && !at && demo(view),
      !at && openAlerts(report),
      report.verdict === "faults" ? [findings(view, report), unchecked(report)] : [unchecked(report), findings(view, report)],
      firstSteps(view, report, network),
    ],
  };
}

function verdict(report, at) {
  const { totals, checked, findings: [worst] } = report;
  const faults = totals.critical + totals.warning;
  const blind = totals.unchecked ? "some of the network could not be checked" : "the data is stale";
  const [tone, sign, headline] = {
    ok: ["good", "✓", `The network ${at ? "forwarded" : "forwards"} as it should`],
    faults: ["bad", "!", `${count(faults, "fault")}${faults > 1 ? ", the worst" : ""}: ${worst?.kind} at ${some(worst?.routers ?? [], 4)}`],
    unknown: ["warn", "?", report.as_of ? `Cannot tell: ${blind}` : "Cannot tell: nothing has been polled"],
  }[report.verdict];
  const size = `${count(checked.routers, "router")} and ${count(checked.routes, "route")}`;
  const unseen = [...new Set(report.unchecked.map(({ router }) => router).filter(Boolean))];
  const partly = report.findings.some(({ kind }) => kind === "not-recomputed");
  const age = at ? `as they were at ${localTime(at)}` : ["oldest read ", since(report.as_of)];
  return h(
    "section.card.verdict",
    { class: tone },
    h("div.sign", { "aria-hidden": "true" }, sign),
    h(
      "div",
      h("h1", { "aria-live": "polite" }, headline),
      report.as_of && quiet(size, ", ", age, ". ", unseen.length ? `Not fully checked: ${some(unseen, 4)}.` : partly ? "Some routes could not be recomputed." : "Nothing was left unchecked."),
    ),
  );
}

function demo(view) {
  const task = view.task("demo");
  const act = (action) => () => view.start("demo", () => send("/demo", { action }));
  const disabled = view.session.role !== "operator" || task.pending;
  const buttons = Object.entries(DEMO_ACTIONS).map(([action, label]) => button(label, act(action), { disabled }));
  return card("Break the lab", row(buttons), loginHint(view, "use these"), task.error && failure(task.error));
}

function openAlerts({ alerts, totals }) {
  const entry = (alert) =>
    h("li", row(alertBadges(alert), link(`/alerts/${alert.id}`, `${alert.kind} at ${some(alert.routers, 3)}`), h("span.quiet", since(alert.opened_at))));
  return card(
    "Open alerts",
    alerts.length ? h("ul.list", alerts.slice(0, ALERTS_SHOWN).map(entry)) : quiet("None."),
    totals.alerts > ALERTS_SHOWN && link("/alerts", `All ${number(totals.alerts)}`),
  );
}

function findings(view, { findings: found, totals, checked }) {
  const total = totals.critical + totals.warning + totals.info;
  const entry = (finding, n) =>
    h(
      "li",
      { "data-key": JSON.stringify([finding.vrf, finding.kind, finding.message]) },
      row(badge(finding.severity), h("b", finding.kind), finding.confirmed === false && badge("suspected"), checked.routers > READABLE_ROUTERS && link(view.with({ focus: finding.routers.slice(0, 20), vrf: finding.vrf }), "Zoom to it")),
      h("p", prose(finding.message)),
      h("details", { open: n === 0 && finding.severity !== "info" }, h("summary", "Details"), evidence(view, finding)),
    );
  const rest = total > found.length && quiet(prose(`And ${number(total - found.length)} more; \`netmgr check --json\` lists all.`));
  return total > 0 && card("Findings", h("ul.list", found.map(entry)), rest);
}

function unchecked({ unchecked: entries, totals }) {
  const reasons = [...Map.groupBy(entries.filter(({ router }) => router), ({ reason }) => reason)];
  const label = ({ router, vrf }) => (vrf ? `${router} (VRF ${vrf})` : router);
  const entry = ([reason, routers]) => h("li", h("p", h("b", some(routers.map(label))), ": ", prose(reason)));
  const rest = totals.unchecked > entries.length && quiet(`And ${number(totals.unchecked - entries.length)} more.`);
  return reasons.length > 0 && card("Could not be checked", h("ul.list", reasons.map(entry)), rest, quiet(prose("`netmgr doctor` tests the access to each router.")));
}

function firstSteps(view, report, network) {
  if (!report.checked.routers && !view.get("at")) {
    const steps = [
      "`netmgr discover ADDRESS --within CIDR` finds your routers and writes netmgr.yaml. Then start the service again.",
      "`netmgr import FILE` takes a route list or an SNMP walk.",
      "`netmgr demo` starts a lab to look at.",
    ];
    return card("Add routers", h("ul.list", steps.map((step) => h("li", h("p", prose(step))))));
  }
  const down = network.links.filter((each) => !each.up).length;
  return card(
    "On the map",
    h("p", `${count(network.routers.length, "router")} and ${count(Math.ceil(network.links.length / 2), "link")}${down ? `, ${number(Math.ceil(down / 2))} down` : ""}.`),
    quiet("Click a router for its tables, or a link to change its cost. Drag routers to arrange them."),
  );
}
