name: oscillation
description: A ring whose costs follow its load, so that traffic swings from side to side.
load_costs: {interval: 4, staggered: false}
routers: [w, x, y, z]
links:
  - {ends: [w, x]}
  - {ends: [x, y]}
  - {ends: [y, z], cost: [2, 1]}
  - {ends: [z, w]}
demands:
  - {source: x, target: w, rate: 100}
  - {source: z, target: w, rate: 100}
  - {source: y, target: w, rate: 30}
