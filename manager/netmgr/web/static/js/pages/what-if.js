// What failures and new costs would do. Nothing is sent to any router.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { chain, cycle, number, percent, short, some } from "../format.js";
import { movedPaths, withLinks } from "../map/overlay.js";
import { badge, button, card, facts, failure, quiet, row, table } from "../widgets.js";
import { Scenario, loadTable, remarks, trafficAsked, trafficEditor } from "./scenario.js";

const ROWS_SHOWN = 100;

export async function whatIf(view) {
  const network = await get("/map", view.where);
  const scenario = new Scenario(view);
  const each = view.get("each");
  const asked = { ...view.where, ...scenario.asked, ...trafficAsked(), each_link: each === "link", each_router: each === "router" };
  const { result, error } = view.once("what-if", () => send("/what-if", asked), asked);
  const picked = result?.paths[view.number("pair")] ?? result?.paths[0];
  const rank = (kind) => button(`Fail each ${kind}`, () => view.set({ each: each === kind ? null : kind }), { "aria-pressed": String(each === kind), class: each === kind && "primary" });
  return {
    title: "What if",
    head: h("h1", "What if"),
    map: {
      network: result ? withLinks(network, result.links) : network,
      marks: new Map(scenario.marks),
      chosen: scenario.asked.links.map(({ ends }) => ends),
      onRouter: (name) => scenario.toggle([name]),
      onLink: ({ from, to }) => scenario.toggle([from, to]),
      ...(picked && movedPaths(picked.before?.paths ?? [], picked.after?.paths ?? [])),
    },
    side: [
      card("Suppose that", scenario.editor("Click links and routers to fail them. Nothing is sent to the network."), trafficEditor(view), row(rank("link"), rank("router"))),
      card("Then", error ? failure(error) : result ? outcome(result) : quiet("Working it out…")),
    ],
    body: result && [
      result.failures && card("Single failures, the worst first", failures(scenario, result.failures)),
      picked && card("Paths that change", paths(view, result.paths, picked)),
      result.demands && card("The busiest links", loadTable(result.links)),
    ],
  };
}

function outcome(result) {
  const loops = [...Map.groupBy(result.transient_loops, ({ routers }) => cycle(routers))];
  const { before, after } = result.max_utilization;
  const loop = ([ring, found]) => h("li", ring, quiet(`for traffic to ${some(found.map(({ destination }) => destination), 3)}`));
  const cut = result.unreachable_pairs.length;
  return [
    facts({
      "Pairs that change path": number(result.changed_pairs.length),
      "Pairs cut off": cut ? badge(number(cut), "bad") : "0",
      "Traffic lost": result.demands?.lost && `${short(result.demands.lost)} Mbit/s`,
      "Highest load": after !== null && `${percent(after)}, from ${percent(before)}`,
      "Transient loops": loops.length ? `${number(loops.length)} can form` : "none can form",
    }),
    loops.length > 0 && h("details", h("summary", "The loops"), h("ul.list", loops.slice(0, ROWS_SHOWN).map(loop))),
    remarks(result),
  ];
}

function paths(view, pairs, picked) {
  const ways = (side) => (side ? side.paths.map((routers) => h("div", chain(routers), h("span.quiet", ` (${side.cost})`))) : badge("cut off", "bad"));
  const line = (pair, n) => ({
    class: pair === picked && "chosen",
    cells: [pair.source, pair.target, ways(pair.before), ways(pair.after), button("Show on the map", () => view.set({ pair: n }, { replace: true }))],
  });
  return table(["From", "To", "Before (cost)", "After (cost)", ""], pairs.slice(0, ROWS_SHOWN).map(line), { tall: true });
}

function failures(scenario, list) {
  const line = (each) => [
    `${each.kind} ${each.routers.join(" – ")}`,
    each.unreachable ? badge(number(each.unreachable), "bad") : 0,
    number(each.changed),
    percent(each.max_utilization),
    each.busiest && chain([each.busiest.from, each.busiest.to]),
    (each.kind === "router" || each.routers.length === 2) && button("Suppose it", () => scenario.toggle(each.routers)),
  ];
  return table(["Failure", "Pairs cut off", "Change path", "Highest load", "On", ""], list.slice(0, ROWS_SHOWN).map(line), { tall: true, empty: "There is nothing to fail." });
}
