name: three-router-loop
description: A RIP triangle with a tail. Cut c-d, and poisoned reverse does not stop the loop.
protocol: rip
rip: {infinity: 64, split_horizon: poison-reverse, triggered_delay: 0.4}
links:
  - {ends: [a, b]}
  - {ends: [b, c]}
  - {ends: [a, c], cost: 3}
  - {ends: [c, d]}
