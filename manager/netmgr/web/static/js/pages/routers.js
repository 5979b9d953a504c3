// The list of routers.

import { get } from "../api.js";
import { h } from "../dom.js";
import { number } from "../format.js";
import { badge, card, field, form, pager, routerLink, since, submit, table } from "../widgets.js";

const PAGE = 50;

export async function routers(view) {
  const match = view.get("match");
  const listed = await get("/routers", { ...view.where, match, offset: view.number("offset"), limit: PAGE });
  const line = (router) => [
    routerLink(view, router.name),
    [badge(router.status), " ", router.stale && badge("stale")],
    since(router.polled_at),
    number(router.routes),
    router.areas.join(", "),
    router.as,
    router.location,
  ];
  const empty = match ? "No name or location has that in it." : "No router is known yet. `netmgr discover` finds them.";
  return {
    title: "Routers",
    head: h("h1", "Routers"),
    body: card(
      null,
      form((values) => view.set({ ...values, offset: null }), field("Name or location", "match", match), submit("Search")),
      table(["Router", "Last poll", "Polled", "Routes", "Areas", "AS", "Location"], listed.routers.map(line), { empty }),
      pager(view, listed.total, PAGE),
    ),
  };
}
