name: count-to-infinity
description: Three RIP routers with no split horizon. Raise x-y to 60 and watch y and z count.
protocol: rip
rip: {infinity: 100, split_horizon: none, triggered_delay: 0.4}
links:
  - {ends: [x, y], cost: 4}
  - {ends: [y, z], cost: 1}
  - {ends: [x, z], cost: 50}
