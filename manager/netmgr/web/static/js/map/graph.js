// The API's routers and one-way links, as nodes and cables. A LAN is a node of its own.

export const routerId = (name) => `r:${name}`;

export function graphOf({ routers, links }) {
  const groups = grouping(routers);
  const nodes = new Map(routers.map((router) => [routerId(router.name), { router, group: groups.of(router) }]));
  const cables = new Map();
  const back = new Map(links.map((link) => [JSON.stringify([link.from, link.to, link.interface]), link]));
  for (const link of links) {
    if (link.shared && link.subnet) {
      const lan = `lan:${link.subnet}`;
      const id = JSON.stringify([link.from, link.interface, lan]);
      nodes.set(lan, { subnet: link.subnet });
      if (!cables.get(id)?.there.up) cables.set(id, { id, a: routerId(link.from), b: lan, there: link });
      continue;
    }
    const facing = [link.to, link.from, link.neighbor_interface];
    if (cables.has(JSON.stringify(facing))) continue;
    const id = JSON.stringify([link.from, link.to, link.interface]);
    cables.set(id, { id, a: routerId(link.from), b: routerId(link.to), there: link, back: back.get(JSON.stringify(facing)) });
  }
  const joined = [...cables.values()].filter(({ a, b }) => nodes.has(a) && nodes.has(b));
  for (const parallel of Map.groupBy(joined, ({ a, b }) => JSON.stringify([a, b])).values()) {
    parallel.forEach((cable, n) => (cable.lane = n - (parallel.length - 1) / 2));
  }
  return { nodes, cables: joined, groups: groups.names };
}

// By autonomous system if there are several, else by OSPF area if there are several.
function grouping(routers) {
  const bySystem = (router) => (router.as ? `AS ${router.as}` : null);
  const areaName = (area) => area.replace(/^0\.0\.0\./, "");
  const byArea = (router) => (router.areas?.length ? `area ${router.areas.map(areaName).join(", ")}` : null);
  for (const of of [bySystem, byArea]) {
    const names = [...new Set(routers.map(of).filter(Boolean))].sort();
    if (names.length > 1) return { of, names };
  }
  return { of: () => null, names: [] };
}
