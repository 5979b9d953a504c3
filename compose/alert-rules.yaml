# netmgr sends its own alerts on the network. These mostly watch the watcher.
groups:
  - name: netmgr
    rules:
      - alert: NetmgrIsNotWatching
        expr: absent(netmgr_leading == 1 and netmgr_healthy == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No healthy netmgr service leads, so the network is not being checked.
      - alert: NetmgrCannotTell
        expr: max(netmgr_verdict{verdict="unknown"}) == 1 or max(netmgr_stale) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Some of the network cannot be checked. `netmgr check` says which part.
      - alert: NetmgrSiteHasNoWorker
        expr: max by (site) (netmgr_workers{site!="default"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker polls site {{ $labels.site }}.
      - alert: NetmgrNoticesUndelivered
        expr: max(netmgr_undelivered_notices) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A receiver is not taking netmgr's notices. `netmgr alerts test` says why.
      - alert: NetworkFault
        expr: max by (severity) (netmgr_alerts{state="firing", severity!="info"}) > 0
        annotations:
          summary: netmgr has {{ $value }} {{ $labels.severity }} alerts firing.
