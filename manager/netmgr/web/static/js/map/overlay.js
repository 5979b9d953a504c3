// What a page lays over the map. All of it is optional:
//   arrows  [{from, to, kind}]
//   keys    {kind of arrow: its meaning}
//   marks   Map of router to [tone, sign]
//   notes   Map of router to a line of text
//   focus   [router] to bring into view, where the whole is too small to read
//   chosen  [[router, neighbour, interface?]] of links

export function arrowsAlong(paths, kind) {
  const steps = paths.flatMap((path) => path.slice(1).map((to, n) => ({ from: path[n], to, kind })));
  return [...new Map(steps.map((step) => [JSON.stringify(step), step])).values()];
}

export function movedPaths(before, after) {
  return {
    arrows: [...arrowsAlong(before, "before"), ...arrowsAlong(after, "after")],
    keys: { before: "before", after: "after" },
    focus: [...before, ...after].flat(),
  };
}

// The map's routers with other links, such as predicted ones.
export function withLinks(network, links) {
  const id = (link) => JSON.stringify([link.from, link.to, link.interface]);
  const changed = new Map(links.map((link) => [id(link), link]));
  return { ...network, links: network.links.map((link) => ({ ...link, ...changed.get(id(link)) })) };
}
