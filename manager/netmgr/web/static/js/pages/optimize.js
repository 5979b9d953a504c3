// Searching for costs that lower the highest load, and pushing them.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { costText, percent } from "../format.js";
import { withLinks } from "../map/overlay.js";
import { button, card, facts, failure, field, form, loginHint, quiet, row, submit, table } from "../widgets.js";
import { planned } from "./plan.js";
import { loadTable, remarks, trafficAsked, trafficEditor } from "./scenario.js";

export async function optimize(view) {
  const network = await get("/map", view.where);
  const subject = { ...view.where, ...trafficAsked() };
  const { pending, started, result, error } = view.task("search", subject);
  const search = ({ seconds, most }) => {
    view.state = { seconds: Number(seconds) };
    view.start("search", () => send("/optimize", { ...subject, seconds: Number(seconds), max_changes: most ? Number(most) : null }), subject);
  };
  const links = result?.links.map((each) => ({ ends: each.ends, cost: each.cost, interface: each.interface })) ?? [];
  const plan = result && view.state.pushing ? planned(view, "/push-config", { links }) : {};
  return {
    title: "Optimize",
    brisk: pending,
    head: h("h1", "Better costs"),
    map: { network: result ? withLinks(network, result.loads) : network, chosen: links.map((each) => [...each.ends, each.interface]), ...plan.overlay },
    side: [
      card(
        "Search",
        quiet("It looks for link costs that lower the highest load. Nothing is sent to the network."),
        trafficEditor(view),
        form(
          search,
          field("Most links to change", "most", null, { type: "number", min: 0, placeholder: "any" }),
          field("Seconds", "seconds", 10, { type: "number", min: 1, max: 60, required: true }),
          submit("Search", { disabled: pending }),
        ),
        pending && h("progress", { max: view.state.seconds * 1000, value: Date.now() - started, "aria-label": "Searching" }),
        error && failure(error),
      ),
      result && card("Found", found(view, result), links.length > 0 && !plan.side && offer(view)),
      plan.side,
    ],
    body: [plan.body, result && card("The busiest links", loadTable(result.loads))],
  };
}

function found(view, result) {
  const { before, after, lower_bound: bound } = result.max_utilization;
  const line = (each) => [each.ends.join(" – "), costText(each.before), costText(each.cost)];
  return [
    facts({ "Highest load today": percent(before), "With these costs": h("b", percent(after)), "No routing beats": percent(bound) }),
    table(["Link", "Today", "New cost"], result.links.map(line), { tall: true, empty: "Nothing better than today's costs was found." }),
    remarks(result),
  ];
}

function offer(view) {
  if (view.where.at || view.where.vrf) return null;
  const push = () => {
    view.state.pushing = true;
    view.redraw();
  };
  return loginHint(view, "push these costs") ?? row(button("Plan the change", push));
}
