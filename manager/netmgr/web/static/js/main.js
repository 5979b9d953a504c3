// Choosing the page, drawing it, and drawing it again as the network changes.

import { ApiError, ServiceGone, forgetAnswers, get, getSession } from "./api.js";
import { h, show } from "./dom.js";
import { localTime } from "./format.js";
import { bar, notices } from "./frame.js";
import { NetworkMap } from "./map/map.js";
import { alerts } from "./pages/alerts.js";
import { changes } from "./pages/changes.js";
import { explain } from "./pages/explain.js";
import { history } from "./pages/history.js";
import { optimize } from "./pages/optimize.js";
import { overview } from "./pages/overview.js";
import { path } from "./pages/path.js";
import { router } from "./pages/router.js";
import { routers } from "./pages/routers.js";
import { whatIf } from "./pages/what-if.js";
import { timeControl } from "./time-control.js";
import { View } from "./view.js";
import { failure } from "./widgets.js";

const PAGES = { "": overview, path, routers, router, alerts, changes, history, "what-if": whatIf, optimize, explain };
const ONLY_LIVE = [alerts, changes, history];
const REFRESH_MS = 2000;
const BRISK_MS = 500;
const REST_FACTOR = 5; // a slow answer is asked for less often

const slot = (id) => document.getElementById(id);
const map = new NetworkMap(slot("map"));
let view, timer, heardAt, drawing, wanted;

// One drawing at a time: a request made meanwhile is served next.
async function redraw() {
  wanted = true;
  if (drawing) return;
  drawing = true;
  clearTimeout(timer);
  let pause = REFRESH_MS;
  try {
    while (wanted) {
      wanted = false;
      const began = performance.now();
      const page = await draw();
      pause = Math.max(page?.brisk ? BRISK_MS : REFRESH_MS, REST_FACTOR * (performance.now() - began));
    }
  } finally {
    drawing = false;
    timer = setTimeout(refresh, Math.min(pause, 30_000));
  }
}

function refresh() {
  forgetAnswers();
  redraw();
}

async function draw() {
  const url = location.href;
  if (view?.path !== location.pathname) view = new View(redraw);
  const render = PAGES[view.path.split("/")[1]];
  const travels = !ONLY_LIVE.includes(render);
  try {
    [view.session, view.now] = await Promise.all([getSession(), get("/overview")]);
    heardAt = new Date().toISOString();
    const [page, time] = await Promise.all([render(view).catch(asPage), travels && timeControl(view).catch(asNothing)]);
    if (url !== location.href) return null;
    document.body.classList.remove("offline");
    show(slot("bar"), bar(view));
    show(slot("time"), time);
    show(slot("notices"), notices(view));
    place(page);
    return page;
  } catch (error) {
    if (error.status === 401) location.assign(`/login?next=${encodeURIComponent(view.with({}))}`);
    else if (error instanceof ServiceGone || error instanceof ApiError) showOutage(error);
    else throw error;
    return null;
  }
}

function place(page) {
  const moved = slot("content").dataset.path !== view.path;
  const alarm = view.now.verdict === "faults" ? "(!) " : "";
  document.title = `${alarm}${page.title} · netmgr`;
  slot("content").dataset.path = view.path;
  slot("stage").hidden = !page.map;
  for (const name of ["head", "side", "body"]) {
    if (moved) slot(name).replaceChildren();
    show(slot(name), page[name]);
  }
  if (page.map) map.show(page.map);
  if (moved) scrollTo(0, 0);
}

function asPage(error) {
  return asNothing(error) ?? { title: "Not shown", head: [h("h1", "This cannot be shown"), failure(error)] };
}

// Rethrows all but the service's objection to what was asked.
function asNothing(error) {
  if (!(error instanceof ApiError) || error.status === 401 || error.status === 503) throw error;
  return null;
}

function showOutage(error) {
  const shown = heardAt ? `What you see is from ${localTime(heardAt)}. ` : "";
  document.body.classList.add("offline");
  document.title = "(?) No answer · netmgr";
  show(slot("notices"), failure({ message: error.message, cure: `${shown}This page keeps trying.` }));
}

addEventListener("click", (event) => {
  const anchor = event.target.closest("a[href^='/']");
  const plain = !(event.metaKey || event.ctrlKey || event.shiftKey || event.button);
  if (anchor && plain && Object.hasOwn(PAGES, anchor.pathname.split("/")[1])) {
    event.preventDefault();
    if (anchor.pathname !== location.pathname) slot("content").focus({ preventScroll: true });
    view.go(anchor.href);
  }
});
addEventListener("popstate", redraw);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
redraw();
