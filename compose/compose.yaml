# PostgreSQL, the service, two workers and Prometheus. docs/operations.md has the steps.

x-netmgr: &netmgr
  build: {context: .., dockerfile: compose/Dockerfile}
  environment: {NETMGR_CONFIG: /etc/netmgr/netmgr.yaml}
  volumes: ["./netmgr.yaml:/etc/netmgr/netmgr.yaml:ro"]
  secrets: [database_password, snmp_community]
  init: true
  cap_drop: [ALL]
  restart: unless-stopped

x-worker: &worker
  <<: *netmgr
  command: [worker, --log-format, json]
  healthcheck: {disable: true}  # it serves no HTTP; the metric netmgr_workers counts them
  depends_on:
    scraper-user: {condition: service_completed_successfully}

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: netmgr
      POSTGRES_PASSWORD_FILE: /run/secrets/database_password
    secrets: [database_password]
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=netmgr]
      interval: 3s
      retries: 40
    restart: unless-stopped

  # The viewer that Prometheus logs in as. The service will not listen until there is a user.
  scraper-user:
    <<: *netmgr
    command: [user, add, prometheus, --replace, --password-file, /run/secrets/prometheus_password]
    secrets: [database_password, prometheus_password]
    healthcheck: {disable: true}
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  serve:
    <<: *netmgr
    command: [serve, --listen, "0.0.0.0:8080", --log-format, json]
    ports: ["127.0.0.1:8080:8080"]
    stop_grace_period: 5m  # it lets a running change end
    depends_on:
      scraper-user: {condition: service_completed_successfully}

  worker-1: *worker
  worker-2: *worker

  prometheus:
    image: prom/prometheus:v2.53.0
    command: [--config.file=/etc/prometheus/prometheus.yaml]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yaml:ro
      - ./alert-rules.yaml:/etc/prometheus/alert-rules.yaml:ro
      - metrics:/prometheus
    secrets: [prometheus_password]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

secrets:
  database_password: {file: ./secrets/database_password}
  prometheus_password: {file: ./secrets/prometheus_password}
  snmp_community: {file: ./secrets/snmp_community}

volumes:
  database:
  metrics:
