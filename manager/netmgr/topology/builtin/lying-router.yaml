name: lying-router
description: A RIP router claims to reach everything for nothing, and draws traffic into a black hole.
protocol: rip
routers:
  liar: {rip: {claimed_metric: 0}}
links:
  - {ends: [a, b]}
  - {ends: [b, c]}
  - {ends: [c, d]}
  - {ends: [d, e]}
  - {ends: [b, liar]}
