name: multi-area
description: An OSPF backbone on a LAN, an area with a range, a stub area, and external routes.
ospf:
  authentication: {algorithm: hmac-sha-256, key: multi-area}
  areas:
    1: {ranges: [198.18.64.0/22]}
    2: {stub: true}
routers:
  core:
    priority: 10
    externals:
      - {prefix: 198.18.128.0/24, metric: 10, type: 1}
      - {prefix: 198.18.129.0/24, metric: 20, type: 2}
  a1: {networks: [198.18.64.0/24]}
  a2: {networks: [198.18.65.0/24]}
  s1: {networks: [198.18.96.0/24]}
links:
  - {ends: [core, abr1, abr2], cost: 1}
  - {ends: [abr1, a1], cost: 2, area: 1}
  - {ends: [abr1, a2], cost: 5, area: 1}
  - {ends: [a1, a2], cost: 2, area: 1}
  - {ends: [abr2, s1], cost: 3, area: 2}
  - {ends: [s1, s2], cost: 1, area: 2}
