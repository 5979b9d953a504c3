// One path three ways: computed, observed and measured.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { chain, milliseconds, routeText, sentence } from "../format.js";
import { arrowsAlong } from "../map/overlay.js";
import { badge, button, card, code, facts, failure, form, loginHint, notice, prose, quiet, routerField, routerLink, row, submit, table } from "../widgets.js";

const PATHS_SHOWN = 4;
const KEYS = { computed: "computed", observed: "observed", measured: "measured" };

export async function path(view) {
  const [source, destination] = [view.get("source"), view.get("destination")];
  const asked = { source, destination, ...view.where };
  const [network, found] = await Promise.all([
    get("/map", view.where),
    source && destination && get("/path", asked).catch((error) => ({ error })),
  ]);
  const onRouter = (name) => view.set(source && !destination ? { destination: name } : { source: name, destination: null });
  const question = card(
    "From where to where?",
    form(
      (values) => view.set(values),
      routerField("Source", "source", source, { required: true }),
      routerField("Destination", "destination", destination, { required: true, placeholder: "router or address" }),
      submit("Show"),
    ),
    found?.error ? failure(found.error) : !found && quiet(`Type them, or click the ${source ? "destination" : "source"} on the map.`),
  );
  const page = { title: "Path", head: h("h1", "Path"), side: question, map: { network, onRouter, marks: new Map([[source, ["info"]]]) } };
  if (!found || found.error) return page;

  const task = view.task("traceroute", asked);
  const trace = task.result;
  const computed = found.link_state ?? found.distance_vector;
  const measured = trace ? [trace.source, ...trace.hops.map((hop) => hop.router)] : [];
  const parting = [found.parts_at, trace?.parts_at?.router].filter(Boolean);
  const arrows = [
    ...arrowsAlong(computed?.paths ?? [], "computed"),
    ...arrowsAlong(found.observed, "observed"),
    ...arrowsAlong([measured], "measured"),
  ];
  const marks = new Map([[source, ["info"]], [destination, ["info"]], ...parting.map((name) => [name, ["warn", "≠"]])]);
  const inLab = network.routers.some((router) => router.name === source && router.probes);
  return {
    ...page,
    title: `${source} to ${destination}`,
    head: row(h("h1", `Path from ${source} to ${destination}`), found.address !== destination && code(found.address), badge(found.outcome)),
    map: { network, onRouter, arrows, marks, keys: KEYS, focus: [...found.observed, ...(computed?.paths ?? [])].flat() },
    side: [question, summary(found), traceroute(view, asked, task, inLab)],
    body: hopByHop(view, found, computed, trace),
  };
}

function summary(found) {
  const lines = (paths, cost) => [
    paths.slice(0, PATHS_SHOWN).map((routers) => h("div", chain(routers))),
    h("div.quiet", [paths.length > PATHS_SHOWN && `and ${paths.length - PATHS_SHOWN} more`, cost !== null && `cost ${cost}`].filter(Boolean).join(", ")),
  ];
  const computed = (each) => (each ? lines(each.paths, each.cost) : h("span.quiet", "cannot be computed"));
  const areas = [...new Set(found.link_state?.areas.flat().filter(Boolean))];
  return card(
    "The paths",
    found.parts_at && notice("warn", "The observed path parts from the computed one at ", h("b", found.parts_at), "."),
    facts({
      Observed: lines(found.observed, found.observed_cost),
      "Link state": computed(found.link_state),
      "Distance vector": computed(found.distance_vector),
      Areas: areas.length > 1 && chain(areas),
      "AS path": found.as_path.join(" "),
      "Leaves by": found.exits.join(", "),
    }),
    found.truncated && quiet("There are more equal-cost paths than these."),
  );
}

function traceroute(view, asked, { pending, result, error }, inLab) {
  if (asked.at || asked.vrf) return card("Measured", quiet("A traceroute can measure only the present, in the default VRF."));
  const body = { destination: asked.destination, source: inLab ? asked.source : null };
  const run = () => view.start("traceroute", () => send("/traceroute", body), asked);
  const agreement = new Map([[true, ["as the tables say", "good"]], [false, ["differs from the tables", "bad"]], [null, ["cannot be compared", "warn"]]]);
  return card(
    "Measured",
    row(
      button(pending ? "Measuring…" : "Run traceroute", run, { disabled: pending || view.session.role !== "operator" }),
      result && [badge(result.outcome), badge(...agreement.get(result.matches_tables))],
    ),
    result?.reason && h("p", prose(sentence(result.reason))),
    !inLab && quiet("It starts at the host that runs netmgr, and not at the source."),
    loginHint(view, "send probes"),
    error && failure(error),
  );
}

function hopByHop(view, found, computed, trace) {
  const column = (paths, n) => [...new Set(paths.map((routers) => routers[n]).filter(Boolean))];
  const probes = trace ? [{ ttl: 0, router: trace.source ?? "this host", rtt_ms: null }, ...trace.hops] : [];
  const length = Math.max(probes.length, ...[...found.observed, ...(computed?.paths ?? [])].map((routers) => routers.length));
  const byRouter = new Map(found.hops.map((hop) => [hop.router, hop]));
  const numbers = Array.from({ length }, (_, n) => n);
  const partsAfter = numbers.find((n) => column(found.observed, n).includes(found.parts_at));
  const first = Math.min((partsAfter ?? Infinity) + 1, trace?.parts_at?.ttl ?? Infinity);
  const line = (n) => {
    const [observed, probe] = [column(found.observed, n), probes[n]];
    const routes = observed.map((name) => byRouter.get(name)).filter(Boolean).map((hop) => [
      hop.routes.map((route) => h("div", code(route.prefix), ` ${routeText(route)}`)),
      hop.note && h("div.quiet", hop.note),
    ]);
    const cells = [
      [n, n === Math.min(first, length - 1) && first < Infinity && [" ", badge("first difference", "warn")]],
      column(computed?.paths ?? [], n).join(" or "),
      observed.map((name, place) => [place > 0 && " or ", routerLink(view, name, { match: found.address })]),
      probe && [probe.router ?? probe.address ?? "no answer", probe.rtt_ms !== null && h("span.quiet", ` ${milliseconds(probe.rtt_ms)}`)],
      routes,
    ];
    return { cells, class: first < Infinity && n === Math.min(first, length - 1) && "marked" };
  };
  return card("Hop by hop", table(["Hop", "Computed", "Observed", "Measured", "Matching route"], numbers.map(line)));
}
