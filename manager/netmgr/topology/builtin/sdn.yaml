name: sdn
description: The textbook network as OpenFlow switches, which `netmgr serve` controls.
protocol: sdn
routers: [u, v, w, x, y, z]
links:
  - {ends: [u, v], cost: 2}
  - {ends: [u, x], cost: 1}
  - {ends: [u, w], cost: 5}
  - {ends: [v, x], cost: 2}
  - {ends: [v, w], cost: 3}
  - {ends: [x, w], cost: 3}
  - {ends: [x, y], cost: 1}
  - {ends: [w, y], cost: 1}
  - {ends: [w, z], cost: 5}
  - {ends: [y, z], cost: 2}
