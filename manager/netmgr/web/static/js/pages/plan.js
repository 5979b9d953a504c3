// Showing the plan of a change, and applying exactly that.

import { send } from "../api.js";
import { h } from "../dom.js";
import { chain, count, cycle, number, some } from "../format.js";
import { movedPaths } from "../map/overlay.js";
import { button, card, failure, field, form, notice, prose, quiet, submit, table } from "../widgets.js";

const PATHS_SHOWN = 100;

export const costsText = (costs) => costs.filter(({ from, to }) => from !== to).map((cost) => `${cost.router} to ${cost.neighbor} ${cost.from} → ${cost.to}`);

// `current` counts from 1; the steps before it are done.
export function steps(list, current = 0) {
  const step = (costs, n) => h("li", { "aria-current": n + 1 === current && "step" }, some(costsText(costs)), n + 1 < current && " ✓");
  return h("ol.steps", list.map(step));
}

// Gives the parts of a page: {side, body, overlay}.
export function planned(view, path, asked, title = "Plan") {
  const { pending, error, result: plan } = view.once("plan", () => send(path, { ...asked, dry_run: true }), [path, asked]);
  if (!plan) return { side: card(title, pending ? quiet("Planning…") : [failure(error), again(view)]) };
  const picked = plan.paths[view.state.picked] ?? plan.paths[0];
  return {
    side: card(title, plan.status === "planned" ? proposal(view, path, asked, plan) : notice(plan.status === "refused" ? "bad" : "info", prose(plan.message))),
    body: [paths(view, plan, picked), exits(plan)],
    overlay: picked && movedPaths(picked.before, picked.after),
  };
}

function again(view) {
  const forget = () => {
    view.forget("plan");
    view.forget("apply");
    view.redraw();
  };
  return h("div", button("Plan again", forget));
}

function proposal(view, path, asked, plan) {
  const task = view.task("apply", [path, asked]);
  const apply = async ({ comment }) => {
    const change = await send(path, { ...asked, comment, dry_run: false, wait: false, steps: plan.steps });
    if (change.id) view.go(`/changes/${change.id}`);
    return change;
  };
  const loop = plan.direct_loop;
  const total = count(plan.steps.length, "step");
  const refusal = task.error ?? (task.result && !task.result.id && task.result);
  return [
    plan.may_loop
      ? notice("warn", `${total}; a transient loop is possible.`)
      : h("p", loop ? `Going straight there could loop: ${cycle(loop.routers)}, for traffic to ${loop.destination}. These ${total} cannot.` : `${total}; no transient loop is possible.`),
    steps(plan.steps),
    quiet(`${count(plan.changed_paths, "path moves", "paths move")}. If a step fails, every router goes back.`),
    !plan.may_loop && !plan.link_subnets && quiet("Addresses of router-to-router links may still loop briefly."),
    plan.warnings.map((warning) => notice("warn", prose(warning))),
    refusal
      ? [failure(refusal), again(view)]
      : form((values) => view.start("apply", () => apply(values), [path, asked]), field("Comment", "comment"), submit(task.pending ? "Applying…" : "Apply", { disabled: task.pending })),
  ];
}

function paths(view, plan, picked) {
  const pick = (n) => () => {
    view.state.picked = n;
    view.redraw();
  };
  const ways = (list) => list.map((routers) => h("div", chain(routers)));
  const line = (moved, n) => ({
    class: moved === picked && "chosen",
    cells: [moved.source, [moved.destination, moved.inter_area && " (between areas)"], ways(moved.before), ways(moved.after), button("Show on the map", pick(n))],
  });
  const shown = plan.paths.slice(0, PATHS_SHOWN);
  const rest = plan.changed_paths > shown.length && quiet(`And ${number(plan.changed_paths - shown.length)} more.`);
  return shown.length > 0 && card("Paths that move", table(["From", "To", "Before", "After", ""], shown.map(line), { tall: true }), rest);
}

function exits(plan) {
  const exit = (end) => `${end.exit ?? "an unmanaged router"}${end.as_path.length ? ` (AS path ${end.as_path.join(" ")})` : ""}`;
  const line = (moved) => [moved.router, some(moved.prefixes, 4), exit(moved.before), exit(moved.after)];
  return plan.exits.length > 0 && card("BGP exits that move", table(["Router", "Prefixes", "Before", "After"], plan.exits.map(line)));
}
