name: hot-potato
description: Two exits to one prefix. The nearer wins, so an interior cost moves the exit.
routers:
  inner: {as: 65001}
  west: {as: 65001}
  east: {as: 65001}
  far-west: {as: 65002}
  far-east: {as: 65002}
  origin: {as: 65002, networks: [198.18.64.0/24]}
links:
  - {ends: [inner, west], cost: 2}
  - {ends: [inner, east], cost: 5}
  - {ends: [west, far-west]}
  - {ends: [east, far-east]}
  - {ends: [far-west, origin]}
  - {ends: [far-east, origin]}
