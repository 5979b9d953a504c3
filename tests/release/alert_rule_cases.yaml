rule_files: [../../compose/alert-rules.yaml]
evaluation_interval: 1m
tests:
  - name: all is well with a standby, and then the leader vanishes
    interval: 1m
    input_series:
      - {series: 'netmgr_leading{instance="a"}', values: 1x15 stale}
      - {series: 'netmgr_healthy{instance="a"}', values: 1x15 stale}
      - {series: 'netmgr_leading{instance="b"}', values: 0x30}
      - {series: 'netmgr_healthy{instance="b"}', values: 1x30}
      - {series: 'netmgr_workers{site="default"}', values: 0x30}
      - {series: 'netmgr_verdict{verdict="unknown"}', values: 0x30}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 15m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{alertname="NetmgrIsNotWatching"}', value: 1}]
  - name: everything else at once
    interval: 1m
    input_series:
      - {series: netmgr_leading, values: 1x15}
      - {series: netmgr_healthy, values: 1x15}
      - {series: netmgr_stale, values: 1x15}
      - {series: 'netmgr_workers{site="east"}', values: 0x15}
      - {series: netmgr_undelivered_notices, values: 2x15}
      - {series: 'netmgr_alerts{state="firing", severity="critical"}', values: 1x15}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="NetmgrCannotTell"}', value: 1}
          - {labels: '{alertname="NetmgrSiteHasNoWorker"}', value: 1}
          - {labels: '{alertname="NetmgrNoticesUndelivered"}', value: 1}
          - {labels: '{alertname="NetworkFault"}', value: 1}
