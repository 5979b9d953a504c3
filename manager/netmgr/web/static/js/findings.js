// Findings and alerts: in words, and on the map.

import { h } from "./dom.js";
import { some } from "./format.js";
import { arrowsAlong } from "./map/overlay.js";
import { badge, code, facts, moment, prose, routerLink, since } from "./widgets.js";

const MOST_ROUTERS = 12;

export function alertBadges(alert) {
  return [
    badge(alert.transient ? "transient" : alert.state),
    alert.flapping && badge("flapping", "warn"),
    alert.acknowledged_at && badge("acknowledged"),
    alert.silenced_until && badge("silenced"),
    alert.cannot_check.length > 0 && badge("cannot check", "warn"),
  ];
}

export function evidence(view, finding) {
  const named = (name) => routerLink(view, name, { vrf: finding.vrf });
  const routers = finding.routers.slice(0, MOST_ROUTERS).map((name, n) => [n > 0 && ", ", named(name)]);
  return facts({
    VRF: finding.vrf,
    Routers: [...routers, ...(finding.routers.length > MOST_ROUTERS ? [", …"] : [])],
    Addresses: code(some(finding.prefixes, 8, finding.prefix_count)),
    Evidence: finding.evidence.map((item) => h("div", h("b", item.router), ": ", item.text)),
    Since: finding.since && [moment(finding.since), ", ", since(finding.since)],
    Cause: finding.cause && prose(finding.cause),
  });
}

// A loop's routers are in the order of its cycle.
export function findingsOverlay(findings, vrf) {
  const faults = findings.filter((finding) => finding.vrf === vrf && finding.severity !== "info");
  const loops = faults.filter(({ kind }) => kind === "loop").map(({ routers }) => [...routers, routers[0]]);
  const mark = (finding) => finding.routers.map((name) => [name, [finding.severity === "critical" ? "bad" : "warn", "!"]]);
  return { arrows: arrowsAlong(loops, "loop"), marks: new Map(faults.toReversed().flatMap(mark)), keys: { loop: "loop" } };
}
