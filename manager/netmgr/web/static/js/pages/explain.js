// Dijkstra and Bellman-Ford on the map, a step at a time.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { count, cycle } from "../format.js";
import { arrowsAlong } from "../map/overlay.js";
import { badge, button, card, choice, facts, failure, form, notice, quiet, routerField, row, table, tabs } from "../widgets.js";
import { Scenario, remarks } from "./scenario.js";

const MOST_COLUMNS = 14;
const ROWS_SHOWN = 15; // the last ones
const CHANGES_SHOWN = 12;
const cost = (value) => value ?? "∞";

export async function explain(view) {
  const [stored, { topologies }] = await Promise.all([get("/map", view.where), get("/topologies")]);
  const [topology, byVectors, scenario] = [view.get("topology"), view.get("by") === "dv", new Scenario(view)];
  const subject = topology ? { topology } : view.where;
  // With no change, what-if gives a topology's links as they are.
  const outline = topology && view.once("outline", () => send("/what-if", subject), subject).result;
  const base = topology ? { routers: routersOf(outline?.links ?? []), links: outline?.links ?? [] } : stored;
  const name = view.get("router") ?? base.routers[0]?.name;
  const poisons = { on: true, off: false }[view.get("poison")] ?? null;
  const asked = { ...subject, ...scenario.asked, ...(byVectors ? { destination: name, poisoned_reverse: poisons } : { source: name }) };
  const { result, error } = name ? view.once("explain", () => send(`/explain/${byVectors ? "dv" : "ls"}`, asked), asked) : {};
  const frames = result ? (result.rounds ?? result.steps) : [];
  const step = Math.min(view.number("step"), frames.length - 1);
  const shown = result && (byVectors ? distanceVector : linkState)(result, step);
  const set = (values) => view.set({ ...values, step: null });
  const onchange = ({ target }) => set({ [target.name]: target.value, ...(target.name === "topology" && { router: null, change: null }) });
  const tab = (by, title) => ({ href: view.with({ by, step: null }), title, current: byVectors === Boolean(by) });
  return {
    title: "Explain",
    head: [h("h1", "Step by step"), tabs("Algorithm", [tab(null, "Link state: Dijkstra"), tab("dv", "Distance vector: Bellman-Ford")])],
    map: {
      ...shown?.overlay,
      network: result ? withCosts(base, result.links) : base,
      key: topology ? `topology.${topology}` : undefined,
      marks: new Map([...(shown?.overlay.marks ?? []), ...scenario.marks]),
      onRouter: (router) => set({ router }),
      onLink: ({ from, to }) => scenario.toggle([from, to]),
    },
    side: [
      card(
        byVectors ? "Rounds" : "Steps",
        error ? failure(error) : result ? [stepper(view, step, frames.length), shown.story] : quiet(name ? "Working it out…" : "Choose a network below."),
      ),
      card(
        "On",
        form(
          set,
          choice("Network", "topology", topology, [["", "Yours"], ...topologies.map((each) => [each, each])], { onchange }),
          routerField(byVectors ? "Destination" : "Source", "router", name, { onchange }),
          byVectors && choice("Poisoned reverse", "poison", view.get("poison"), [["", "As set"], ["on", "On"], ["off", "Off"]], { onchange }),
        ),
        scenario.editor(byVectors ? "Add a cost or a failure to see the news spread." : "Click a link to fail it."),
        result && remarks(result),
      ),
    ],
    body: shown?.body,
  };
}

const routersOf = (links) => [...new Set(links.map(({ from }) => from))].sort().map((name) => ({ name }));

function withCosts(network, links) {
  const ends = (link) => JSON.stringify([link.from, link.to]);
  const costs = Map.groupBy(links, ends);
  const faces = new Map(network.links.map((link) => [ends(link), link.interface]));
  const changed = (link) => {
    const now = costs.get(ends(link))?.shift()?.cost ?? null;
    const facing = link.neighbor_interface ?? faces.get(ends({ from: link.to, to: link.from }));
    return { ...link, neighbor_interface: facing, cost: now, up: now !== null, utilization: null };
  };
  return { ...network, links: network.links.map(changed) };
}

function stepper(view, step, total) {
  const go = (to) => view.set({ step: to || null }, { replace: true });
  return [
    row(
      button("Back", () => go(step - 1), { disabled: step === 0 }),
      button("Next", () => go(step + 1), { disabled: step === total - 1, class: "primary" }),
      h("span.quiet", `${step} of ${total - 1}`),
    ),
    h("input", { type: "range", max: total - 1, value: step, "aria-label": "Step", oninput: ({ target }) => go(Number(target.value)) }),
  ];
}

function linkState({ steps, routers, source, forwarding }, at) {
  const [done, now] = [steps.slice(0, at + 1), steps[at]];
  const waiting = Object.entries(now.tentative).filter(([, label]) => label.cost !== null);
  const edges = (entries) => entries.flatMap(([name, label]) => label.predecessors.map((before) => [before, name]));
  const settled = done.map((step) => [step.settled, step]);
  const labelText = (label) => (label?.cost === null || !label ? "∞" : `${label.cost}, ${label.predecessors.join(" ")}`);
  const others = routers.filter((name) => name !== source);
  const columns = others.length <= MOST_COLUMNS ? others : [];
  const cell = (step, name) => {
    const isSettled = steps.slice(0, step.step + 1).some((each) => each.settled === name);
    const text = isSettled ? "" : labelText(new Map(Object.entries(step.tentative)).get(name));
    return step.updated.includes(name) ? h("b", text) : text;
  };
  const line = (step) => ({ class: step === now && "chosen", cells: [step.step, step.settled, step.cost, ...columns.map((name) => cell(step, name))] });
  const finished = at === steps.length - 1;
  return {
    overlay: {
      arrows: [...arrowsAlong(edges(settled), "tree"), ...arrowsAlong(edges(waiting), "tentative")],
      keys: { tree: "least-cost tree", tentative: "best so far" },
      marks: new Map(settled.map(([name]) => [name, name === now.settled ? ["info", "★"] : ["good", "✓"]])),
      notes: new Map([...settled, ...waiting].map(([name, label]) => [name, `D = ${label.cost}`])),
    },
    story: h(
      "div",
      { "aria-live": "polite" },
      h("p", h("b", now.settled), at ? ` is the nearest that is not yet settled, at cost ${now.cost}.` : " is the source."),
      now.updated.map((name) => quiet(`D(${name}) is now ${now.tentative[name].cost}, through ${now.tentative[name].predecessors.join(" or ")}.`)),
      !now.updated.length && quiet("It gives no better way to any other."),
    ),
    body: [
      card("Dijkstra's table", table(["Step", "Settled", "Cost", ...columns.map((name) => `D(${name}), p(${name})`)], done.slice(-ROWS_SHOWN).map(line))),
      finished && card(`Forwarding table of ${source}`, table(["Destination", "Cost", "Next hops"], forwarding.map((each) => [each.destination, each.cost, each.next_hops.join(", ")]), { tall: true })),
    ],
  };
}

function distanceVector({ rounds, destinations: [to], comparison, infinity, converged }, at) {
  const now = rounds[at];
  const vectors = (round) => Object.entries(round.vectors ?? {}).map(([name, vector]) => [name, vector[to]]);
  const rings = now.loops.map(({ routers }) => [...routers, routers[0]]);
  const looping = arrowsAlong(rings, "loop");
  const hops = arrowsAlong(vectors(now).flatMap(([name, entry]) => entry.next_hops.map((next) => [name, next])), "tree");
  const term = (each) => `${cost(each.link_cost)} + ${cost(each.advertised)} via ${each.neighbor}${each.poisoned ? " (poisoned)" : ""}`;
  const change = (each) => h("p", h("b", each.router), `: min(${each.terms.map(term).join(", ")}) = `, h("b", cost(each.after.cost)));
  const names = vectors(rounds[0]).map(([name]) => name).filter((name) => name !== to).slice(0, MOST_COLUMNS);
  const line = (round) => {
    const entries = new Map(vectors(round));
    const text = (entry) => entry && [cost(entry.cost), entry.next_hops.length > 0 && h("span.quiet", ` via ${entry.next_hops.join(" ")}`)];
    return { class: round === now && "chosen", cells: [round.round, ...names.map((name) => text(entries.get(name))), round.loops.length > 0 && badge("loop")] };
  };
  const effort = ({ messages, rounds: taken }) => `${count(messages, "message")} in ${count(taken, "round")}`;
  return {
    overlay: {
      arrows: [...hops.filter((hop) => !looping.some(({ from, to: next }) => from === hop.from && next === hop.to)), ...looping],
      keys: { tree: `next hop to ${to}`, loop: "loop" },
      marks: new Map([...now.changes.map(({ router }) => [router, ["info", "Δ"]]), [to, ["good", "★"]]]),
      notes: new Map(vectors(now).map(([name, entry]) => [name, `D = ${cost(entry.cost)}`])),
    },
    story: [
      now.loops.map(({ routers }) => notice("bad", `Traffic to ${to} loops: ${cycle(routers)}.`)),
      h("div", { "aria-live": "polite" }, at ? now.changes.slice(0, CHANGES_SHOWN).map(change) : quiet(`Each router's cost to ${to}, before any news is sent.`)),
      now.changed > CHANGES_SHOWN && quiet(`And ${now.changed - CHANGES_SHOWN} more.`),
      facts({ "Distance vector": `${effort(comparison.distance_vector)}, for this destination${converged ? "" : ", unfinished"}`, "Link state": effort(comparison.link_state), Infinity: infinity }),
    ],
    body: card(`Costs to ${to}, round by round`, table(["Round", ...names, ""], rounds.slice(0, at + 1).slice(-ROWS_SHOWN).map(line))),
  };
}
