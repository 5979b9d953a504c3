// Going back in time: by date, by slider, or from one change to the next.

import { get } from "./api.js";
import { h } from "./dom.js";
import { localInput, localTime } from "./format.js";
import { badge, button, link } from "./widgets.js";

const SLIDER_STEPS = 1000;

export async function timeControl(view) {
  const { begins_at: beginning, now, until, changes, next } = await get("/timeline", { until: view.get("at"), limit: 2 });
  const at = Date.parse(view.get("at")) ? view.get("at") : until; // the URL may say "10m ago"
  if (!beginning) return null;
  const [first, last] = [Date.parse(beginning), Date.parse(now)];
  const shown = Date.parse(at) || last;
  const travel = (stamp) => view.set({ at: stamp });
  const goTo = (ms) => travel(ms < last ? new Date(Math.max(ms, first)).toISOString() : null);
  const slid = (input) => first + ((last - first) * input.value) / SLIDER_STEPS;
  const onchange = ({ target }) => target.value && goTo(Date.parse(target.value) + 999);
  return h(
    "div",
    { class: at && "past", role: "group", "aria-label": "Time" },
    at ? badge("in the past", "warn") : badge("● live", "info"),
    button("◀", () => travel(changes[1]), { disabled: !changes[1], "aria-label": "Before the last change", title: "Before the last change" }),
    button("▶", () => travel(next), { disabled: !at, "aria-label": "The next change", title: "The next change" }),
    h("input", { type: "datetime-local", step: 1, value: at ? localInput(shown) : "", "aria-label": "Show this time", onchange }),
    h("input", {
      type: "range",
      max: SLIDER_STEPS,
      value: Math.round((SLIDER_STEPS * (shown - first)) / Math.max(last - first, 1)),
      "aria-label": "Time",
      "aria-valuetext": at ? localTime(at) : "now",
      title: `The history begins at ${localTime(beginning)}`,
      onchange: ({ target }) => goTo(slid(target)),
    }),
    at && link(view.href("/history", { at: null, from: at }), "What changed since"),
    at && button("Back to now", () => travel(null)),
  );
}
