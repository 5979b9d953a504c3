name: no-transit
description: A customer of two providers carries nothing between them, though it is the short way.
routers:
  customer:
    as: 65010
    bgp: {neighbors: {left: {role: provider}, right: {role: provider}}}
  left:
    as: 65001
    bgp: {neighbors: {customer: {role: customer}, upper-left: {role: provider}}}
  right:
    as: 65002
    networks: [198.18.64.0/24]
    bgp: {neighbors: {customer: {role: customer}, upper-right: {role: provider}}}
  upper-left:
    as: 65003
    bgp: {neighbors: {left: {role: customer}, upper-right: {role: peer}}}
  upper-right:
    as: 65004
    bgp: {neighbors: {right: {role: customer}, upper-left: {role: peer}}}
links:
  - {ends: [customer, left]}
  - {ends: [customer, right]}
  - {ends: [left, upper-left]}
  - {ends: [right, upper-right]}
  - {ends: [upper-left, upper-right]}
