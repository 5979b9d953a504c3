// Changing a link's cost, watching the change, and taking it back.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { localTime, some } from "../format.js";
import { badge, button, card, facts, failure, field, form, link, loginHint, moment, notice, prose, quiet, routerField, row, since, submit, table, tick } from "../widgets.js";
import { costsText, planned, steps } from "./plan.js";

const PAGE = 20;

export const changes = (view) => (view.id ? one(view) : all(view));

const kindText = (change) => (change.reverts ? `${change.kind} of ${change.reverts}` : change.kind);

async function all(view) {
  const [from, to, port, cost, action] = ["from", "to", "port", "cost", "do"].map((name) => view.get(name));
  const [network, listed] = await Promise.all([get("/map"), get("/changes", { limit: PAGE, before: view.get("before") })]);
  const ends = { ends: [from, to], interface: port ?? "" };
  const chosen = network.links.find((each) => each.from === from && each.to === to && (!port || each.interface === port));
  const mayPlan = view.session.role === "operator";
  const wanted = view.get("one_way") ? [Number(cost), null] : Number(cost);
  const request = ["drain", "undrain"].includes(action) ? [`/${action}`, ends] : cost && ["/push-config", { links: [{ ...ends, cost: wanted }] }];
  const plan = mayPlan && from && to && request ? planned(view, ...request) : {};
  const ask = (values) => {
    view.forget("plan");
    view.forget("apply");
    view.set({ one_way: null, do: null, ...values, port: values.from === from && values.to === to ? port : null });
  };
  const onLink = (picked) => view.set({ from: picked.from, to: picked.to, port: picked.interface, cost: null, do: null });
  const other = (name, label) => h("button", { name: "do", value: name, disabled: !mayPlan, formnovalidate: true }, label);
  const question = card(
    "Change a cost",
    form(
      ask,
      routerField("From", "from", from, { required: true }),
      routerField("To", "to", to, { required: true }),
      field("New cost", "cost", cost, { type: "number", min: 1, max: 65535, required: true, placeholder: chosen?.cost && `now ${chosen.cost}` }),
      tick("One way only", "one_way", view.get("one_way")),
      row(submit("Plan", { disabled: !mayPlan }), other("drain", "Drain"), other("undrain", "Undrain")),
    ),
    !plan.side && quiet(chosen ? "Nothing changes until you have seen the plan and applied it." : "Click a link on the map, or name its routers."),
    loginHint(view, "change costs"),
  );
  return {
    title: "Changes",
    head: h("h1", "Changes"),
    map: { network, onLink, chosen: [[from, to, port]], focus: [from, to], ...plan.overlay },
    side: [question, plan.side],
    body: [plan.body, trail(view, listed.changes)],
  };
}

function trail(view, list) {
  const line = (change) => [
    link(`/changes/${change.id}`, `${change.id}. ${kindText(change)}`),
    badge(change.status),
    some(costsText(change.costs), 2),
    since(change.started_at),
    change.user,
    h("td.prose", change.comment),
  ];
  return card(
    "Earlier changes",
    table(["Change", "Status", "Costs", "Started", "By", "Comment"], list.map(line), { empty: "Nothing has been pushed yet." }),
    list.length === PAGE && link(view.with({ before: list.at(-1).id }), "Older"),
  );
}

async function one(view) {
  const [network, change] = await Promise.all([get("/map"), get(`/changes/${view.id}`)]);
  const running = change.status === "running";
  const undoable = ["applied", "abandoned"].includes(change.status);
  const plan = undoable && view.get("rollback") && view.session.role === "operator" ? planned(view, `/changes/${change.id}/rollback`, {}, "Plan of the rollback") : {};
  const reached = running ? change.step : change.status === "applied" ? Infinity : 0;
  const event = ({ at, phase, message }) => h("li", h("p", h("span.quiet", localTime(at).slice(11), ` ${phase}: `), prose(message)));
  return {
    title: `Change ${change.id}`,
    brisk: running,
    head: row(h("h1", `Change ${change.id}: ${kindText(change)}`), badge(change.status), link("/changes", "All changes")),
    map: { network, focus: change.costs.map((cost) => cost.router), chosen: change.costs.map((cost) => [cost.router, cost.neighbor, cost.interface]), ...plan.overlay },
    side: [
      card(
        "Steps",
        steps(change.steps, reached),
        running ? h("progress", { "aria-label": "Running" }) : change.message && notice(change.status === "applied" ? "good" : "warn", prose(change.message)),
        facts({ By: change.user, Started: moment(change.started_at), Comment: change.comment }),
        !plan.side && actions(view, change, undoable),
      ),
      plan.side,
      card("Events", h("div.scroll.tall", h("ul.list", { "aria-live": "polite" }, change.events.toReversed().map(event)))),
    ],
    body: plan.body,
  };
}

function actions(view, change, undoable) {
  const task = view.task("recover");
  const recover = () => view.start("recover", () => send("/recover"));
  if (!undoable && change.status !== "unknown") return null;
  return [
    loginHint(view, undoable ? "roll it back" : "recover it") ??
      row(undoable ? button("Roll back", () => view.set({ rollback: 1 })) : button("Finish or undo it", recover, { disabled: task.pending })),
    task.error && failure(task.error),
  ];
}
