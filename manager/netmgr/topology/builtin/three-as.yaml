name: three-as
description: Three systems in a row. A prefix of AS 3 reaches AS 1 by eBGP and iBGP.
routers:
  1a: {as: 1}
  1b: {as: 1}
  1c: {as: 1}
  2a: {as: 2}
  2b: {as: 2}
  2c: {as: 2}
  3a: {as: 3}
  3b: {as: 3, networks: [198.18.64.0/24]}
links:
  - {ends: [1a, 1b]}
  - {ends: [1b, 1c]}
  - {ends: [1c, 2a]}
  - {ends: [2a, 2b]}
  - {ends: [2b, 2c]}
  - {ends: [2c, 3a]}
  - {ends: [3a, 3b]}
