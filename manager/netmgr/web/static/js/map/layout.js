// Where nodes stand, in units of about one link. The same graph always gives the same places.

const NEAREST = 0.55;
const EFFORT = 3e7; // pairs of nodes looked at

export function layOut({ nodes, cables }) {
  const ids = [...nodes.keys()];
  const index = new Map(ids.map((id, n) => [id, n]));
  const pairs = cables.map(({ a, b }) => [index.get(a), index.get(b)]);
  const neighbors = ids.map(() => []);
  for (const [a, b] of pairs) {
    neighbors[a].push(b);
    neighbors[b].push(a);
  }
  const points = onEarth([...nodes.values()], neighbors) ?? byDistance(neighbors);
  spread(points);
  return new Map(ids.map((id, n) => [id, points[n]]));
}

// New nodes go beside their neighbours, and no other moves.
export function placeNewcomers({ nodes, cables }, places) {
  const newcomers = [...nodes.keys()].filter((id) => !places.has(id));
  for (const id of newcomers) {
    const ends = cables.flatMap(({ a, b }) => (a === id ? [b] : b === id ? [a] : []));
    const [x, y] = mean(ends.map((end) => places.get(end)).filter(Boolean));
    const others = [...places.values()];
    for (let turn = 0; !places.has(id); turn++) {
      const [far, angle] = [NEAREST * Math.sqrt(turn), turn * 2.4];
      const point = [x + far * Math.cos(angle), y + far * Math.sin(angle)];
      if (others.every((other) => distance(point, other) >= NEAREST)) places.set(id, point);
    }
  }
  return newcomers.length;
}

export const distance = (p, q) => Math.sqrt((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2);
const mean = (points) => [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis] / points.length, 0));
const rounds = (size, most) => Math.min(most, Math.ceil(EFFORT / size ** 2));

function onEarth(nodes, neighbors) {
  const located = nodes.map((node) => node.router?.position);
  const known = located.filter(Boolean);
  if (new Set(known.map(String)).size < Math.max(3, 0.6 * nodes.filter((node) => node.router).length)) return null;
  const narrowing = Math.max(0.3, Math.cos((mean(known)[0] * Math.PI) / 180));
  const projected = located.map((position) => position && [position[1] * narrowing, -position[0]]);
  const centre = mean(projected.filter(Boolean));
  const points = projected.map((point, n) => {
    const near = neighbors[n].map((other) => projected[other]).filter(Boolean);
    return point ?? (near.length ? mean(near) : centre);
  });
  const extent = Math.max(...points.map((point) => distance(point, centre)));
  const scale = (0.8 * Math.sqrt(points.length)) / extent;
  return points.map(([x, y]) => [(x - centre[0]) * scale, (y - centre[1]) * scale]);
}

// Stress minimisation by gradient descent over pairs: distances on the map follow hop counts.
function byDistance(neighbors) {
  const size = neighbors.length;
  const hops = hopCounts(neighbors);
  const tries = Array.from({ length: size < 60 ? 12 : 1 }, (_, seed) => descend(hops, generator(seed + 1)));
  const stress = (points) =>
    points.reduce((sum, p, a) => points.reduce((all, q, b) => all + (b > a ? (distance(p, q) / hops[a][b] - 1) ** 2 : 0), sum), 0);
  const best = lyingFlat(tries.map((points) => [stress(points), points]).sort((a, b) => a[0] - b[0])[0][1]);
  // A dense mesh has few hops across it, and would leave no room for names.
  const widening = Math.max(1, (0.55 * Math.sqrt(size)) / Math.max(1, ...best.map((point) => distance(point, [0, 0]))));
  return best.map((point) => point.map((value) => value * widening));
}

function hopCounts(neighbors) {
  const rows = neighbors.map((_, start) => {
    const hops = new Uint16Array(neighbors.length);
    const queue = [start];
    for (const node of queue) {
      for (const next of neighbors[node]) {
        if (!hops[next] && next !== start) {
          hops[next] = hops[node] + 1;
          queue.push(next);
        }
      }
    }
    return hops;
  });
  const apart = 1 + Math.max(1, ...rows.map((hops) => Math.max(...hops)));
  return rows.map((hops) => hops.map((count) => count || apart));
}

function descend(hops, random) {
  const size = hops.length;
  const points = hops.map(() => [random(), random()]);
  const [widest, passes] = [Math.max(1, ...hops.map((row) => Math.max(...row))), Math.max(8, rounds(size, 40))];
  for (let pass = 0; pass < passes; pass++) {
    const rate = widest ** 2 * (0.05 / widest ** 2) ** (pass / (passes - 1));
    for (let left = size * size; left > 0; left--) {
      const [a, b] = [Math.floor(random() * size), Math.floor(random() * size)];
      if (a !== b) pull(points[a], points[b], hops[a][b], Math.min(1, rate / hops[a][b] ** 2));
    }
  }
  return points;
}

function pull(p, q, wanted, strength) {
  const apart = distance(p, q) || 1e-6;
  const share = (strength * (apart - wanted)) / apart / 2;
  const [dx, dy] = [(p[0] - q[0]) * share, (p[1] - q[1]) * share];
  p[0] -= dx;
  p[1] -= dy;
  q[0] += dx;
  q[1] += dy;
}

// Turned so that the longest axis runs from left to right, with the first node on the left.
function lyingFlat(points) {
  const [cx, cy] = mean(points);
  const centred = points.map(([x, y]) => [x - cx, y - cy]);
  const sum = (term) => centred.reduce((total, [x, y]) => total + term(x, y), 0);
  const angle = Math.atan2(sum((x, y) => 2 * x * y), sum((x, y) => x * x - y * y)) / 2;
  const turned = centred.map(([x, y]) => [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)]);
  return turned.map(([x, y]) => [turned[0][0] > 0 ? -x : x, y]);
}

function spread(points) {
  const random = generator(1);
  for (const point of points) point.forEach((value, axis) => (point[axis] = value + random() / 1000));
  for (let pass = rounds(points.length, 60); pass > 0; pass--) {
    points.forEach((p, a) => {
      for (let b = 0; b < a; b++) if (distance(p, points[b]) < NEAREST) pull(p, points[b], NEAREST, 0.8);
    });
  }
}

function generator(seed) {
  let state = seed * 7919;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
