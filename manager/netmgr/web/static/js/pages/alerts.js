// Alerts and silences.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { alertBadges, evidence, findingsOverlay } from "../findings.js";
import { some } from "../format.js";
import { badge, button, card, code, failure, field, form, link, loginHint, moment, notice, pager, prose, quiet, row, since, submit, table, tabs } from "../widgets.js";

const PAGE = 50;

export const alerts = (view) => (view.id ? one(view) : all(view));

async function all(view) {
  const resolvedToo = Boolean(view.get("all"));
  const [listed, { silences }] = await Promise.all([
    get("/alerts", { all: resolvedToo, offset: view.number("offset"), limit: PAGE }),
    get("/silences"),
  ]);
  const line = (alert) => [
    link(`/alerts/${alert.id}`, `${alert.id}. ${alert.kind}`),
    row(alertBadges(alert)),
    badge(alert.severity),
    some(alert.routers, 4),
    h("td.prose", prose(alert.message)),
    since(alert.opened_at),
  ];
  const empty = resolvedToo ? "There has been no alert." : "No alert is open. “All” has those that have ended.";
  return {
    title: "Alerts",
    head: [h("h1", "Alerts"), !listed.watched && notice("warn", "Nothing is watching the network now, so no alert proves nothing.")],
    body: [
      card(
        null,
        tabs("Alerts", [{ href: "/alerts", title: "Open", current: !resolvedToo }, { href: "/alerts?all=1", title: "All", current: resolvedToo }]),
        table(["Alert", "State", "Severity", "Routers", "What", "Opened"], listed.alerts.map(line), { empty }),
        pager(view, listed.total, PAGE),
      ),
      card("Silences", silenceList(view, silences), silenceForm(view, {}), loginHint(view, "silence alerts")),
    ],
  };
}

async function one(view) {
  const alert = await get(`/alerts/${view.id}`);
  const then = alert.resolved_at && (alert.fired_at ?? alert.opened_at);
  const network = await get("/map", { vrf: alert.vrf, at: then });
  const entry = ({ at, event, text }) => [moment(at), event, h("td.prose", prose(text))];
  const onRouter = (name) => view.go(view.href("/router", { name, vrf: alert.vrf, at: then }));
  return {
    title: `Alert ${alert.id}`,
    head: row(h("h1", `Alert ${alert.id}: ${alert.kind}`), alertBadges(alert), badge(alert.severity)),
    map: { network, onRouter, focus: alert.routers, ...findingsOverlay([alert], alert.vrf) },
    side: [
      card(
        "What is wrong",
        h("p", prose(alert.message)),
        evidence(view, alert),
        alert.cannot_check.length > 0 && notice("warn", `It stays open because ${some(alert.cannot_check)} cannot be read.`),
        alert.traceroute && [h("h3", "Traceroute"), h("p", alert.traceroute)],
        link(view.href("/", { at: alert.fired_at ?? alert.opened_at, vrf: alert.vrf }), "The network at that time"),
      ),
      !alert.resolved_at && card("Respond", view.session.role === "operator" ? respond(view, alert) : loginHint(view, "acknowledge or silence it")),
    ],
    body: card("Timeline", table(["Time", "Event", ""], alert.timeline.map(entry))),
  };
}

function respond(view, alert) {
  const task = view.task("ack");
  const acknowledge = (values) => view.start("ack", () => send(`/alerts/${alert.id}/ack`, values));
  return [
    alert.acknowledged_at
      ? quiet(`Acknowledged by ${alert.acknowledged_by} `, since(alert.acknowledged_at), ".")
      : form(acknowledge, field("Comment", "comment"), submit("Acknowledge", { disabled: task.pending })),
    task.error && failure(task.error),
    alert.silenced_until
      ? quiet("Silenced until ", moment(alert.silenced_until), ". ", link("/alerts", "Silences"))
      : silenceForm(view, { kind: alert.kind, router: alert.routers[0] }),
  ];
}

function silenceForm(view, { kind, router }) {
  if (view.session.role !== "operator") return null;
  const task = view.task("silence");
  const add = (values) => {
    const given = Object.fromEntries(Object.entries(values).filter(([, value]) => value));
    view.start("silence", () => send("/silences", given));
  };
  return [
    form(
      add,
      field("Kind", "kind", kind, { placeholder: "any" }),
      field("Router", "router", router, { placeholder: "any" }),
      !kind && field("Prefix", "prefix", null, { placeholder: "any" }),
      field("For", "duration", "2h", { required: true }),
      field("Why", "comment"),
      h("button", { disabled: task.pending }, "Silence"),
    ),
    task.error && failure(task.error),
  ];
}

function silenceList(view, silences) {
  const end = ({ id }) => () => view.start("silence", () => send(`/silences/${id}`, {}, "DELETE"));
  const line = (silence) => [
    silence.kind ?? "any",
    silence.router ?? "any",
    code(silence.prefix) ?? "any",
    since(silence.ends_at),
    silence.created_by,
    h("td.prose", silence.comment),
    view.session.role === "operator" && button("End now", end(silence)),
  ];
  const empty = "None is in force. A silence holds back notices, as during maintenance.";
  return table(["Kind", "Router", "Prefix", "Ends", "By", "Why", ""], silences.map(line), { empty });
}
