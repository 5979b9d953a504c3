// The failures, costs and demands that the planning pages ask about.

import { h } from "../dom.js";
import { count, percent, short } from "../format.js";
import { button, field, form, notice, prose, quiet, routerField, row, since, submit, table } from "../widgets.js";

const LINKS_SHOWN = 30;

// In the URL, each change is a JSON list: [router], [a, b] or [a, b, cost].
export class Scenario {
  constructor(view) {
    this.view = view;
    this.changes = view.all("change").map(parsed).filter(Boolean);
  }

  get asked() {
    const ofLength = (length) => this.changes.filter((change) => change.length === length);
    return {
      fail_routers: ofLength(1).flat(),
      fail_links: ofLength(2).map((ends) => ({ ends })),
      links: ofLength(3).map(([a, b, cost]) => ({ ends: [a, b], cost })),
    };
  }

  get marks() {
    return this.asked.fail_routers.map((name) => [name, ["bad", "✕"]]);
  }

  // A second change of the same thing replaces the first; the same change again takes it back.
  toggle(change) {
    const subject = (each) => JSON.stringify(each.slice(0, 2).toSorted());
    const same = this.changes.find((each) => subject(each) === subject(change));
    const others = this.changes.filter((each) => each !== same);
    const undone = same && same[2] === change[2];
    this.view.set({ change: (undone ? others : [...others, change]).map((each) => JSON.stringify(each)), step: null });
  }

  editor(hint) {
    const add = ({ a, b, cost }, element) => {
      element.reset();
      this.toggle(b ? [a, b, ...(cost ? [Number(cost)] : [])] : [a]);
    };
    const text = ([a, b, cost]) => (b ? `${a} – ${b} ${cost ? `costs ${cost}` : "fails"}` : `${a} fails`);
    const entry = (change) => button(`${text(change)} ✕`, () => this.toggle(change), { "aria-label": `Take back: ${text(change)}` });
    return [
      this.changes.length ? row(this.changes.map(entry)) : quiet(hint),
      form(
        add,
        routerField("Router", "a", null, { required: true }),
        routerField("Neighbour", "b", null, { placeholder: "none" }),
        field("Cost", "cost", null, { type: "number", min: 1, max: 65535, placeholder: "fails" }),
        h("button", "Add"),
      ),
    ];
  }
}

function parsed(text) {
  try {
    const change = JSON.parse(text);
    return Array.isArray(change) && change.length > 0 && change;
  } catch {
    return null;
  }
}

// Demands are too long for a URL, so they last as long as the tab, on every planning page.
const traffic = { demands: null, capacity: null };
export const trafficAsked = () => ({ ...traffic });

export function trafficEditor(view) {
  const use = ({ demands, capacity }) => {
    Object.assign(traffic, { demands: demands.trim() ? demands : null, capacity: Number(capacity) || null });
    view.redraw();
  };
  const load = async ({ target }) => {
    const bytes = new Uint8Array(await target.files[0].arrayBuffer());
    const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8";
    target.form.elements.demands.value = new TextDecoder(encoding).decode(bytes);
    target.form.requestSubmit();
  };
  return h(
    "details",
    { "data-key": "traffic" },
    h("summary", `Demands and capacity: ${traffic.demands ? "yours" : "none given"}`),
    form(
      use,
      h("label.wide", "Demands in Mbit/s, as CSV. Without them, counters give an estimate.", h("textarea", { name: "demands", rows: 4, placeholder: "source,target,rate" }, traffic.demands)),
      h("label.wide", "Or a file", h("input", { type: "file", accept: ".csv,.txt", onchange: load })),
      field("Mbit/s of every link", "capacity", traffic.capacity, { type: "number", min: 0, step: "any", placeholder: "their own" }),
      submit("Use"),
    ),
  );
}

export function remarks({ notes, demands, as_of: asOf }) {
  const total = demands && `${short(demands.total)} Mbit/s between ${count(demands.pairs, "pair")}`;
  return [
    notes.map((note) => notice("warn", prose(note))),
    demands && quiet(demands.estimated ? `Demands are an estimate from interface counters: ${total}.` : `Demands: ${total}.`),
    asOf && quiet("For the network as read ", since(asOf), "."),
  ];
}

export function loadTable(links) {
  const loaded = links.filter((each) => each.load || each.before.load);
  const busiest = loaded.toSorted((a, b) => b.utilization - a.utilization || b.load - a.load).slice(0, LINKS_SHOWN);
  const line = (each) => [each.from, each.to, each.interface, short(each.load), percent(each.before.utilization), each.up ? percent(each.utilization) : "down"];
  return table(["From", "To", "Interface", "Mbit/s", "Before", "After"], busiest.map(line), { tall: true, empty: "No link carries traffic." });
}
