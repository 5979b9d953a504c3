global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alert-rules.yaml]
scrape_configs:
  - job_name: netmgr
    basic_auth:
      username: prometheus
      password_file: /run/secrets/prometheus_password
    static_configs:
      - targets: ["serve:8080"]
