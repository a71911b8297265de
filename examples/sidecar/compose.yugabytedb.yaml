# docker compose -f compose.yugabytedb.yaml up --build
# psql postgres://yugabyte:yugabyte@localhost:6432/yugabyte
name: orderguard-yugabytedb

include:
  - compose.monitoring.yaml

services:
  yugabytedb:
    image: yugabytedb/yugabyte:2025.2.1.0-b141
    hostname: yugabytedb
    command: [bin/yugabyted, start, --background=false]
    ports:
      # Past the proxy, for orderguard's own test suite.
      - 127.0.0.1:5433:5433
    healthcheck:
      test: [CMD, bin/ysqlsh, --host, yugabytedb, --command, SELECT 1]
      interval: 5s
      retries: 60

  orderguard:
    build: { context: ../.., dockerfile: examples/sidecar/Dockerfile }
    environment:
      ORDERGUARD_UPSTREAM: postgres://yugabyte:yugabyte@yugabytedb:5433/yugabyte
      ORDERGUARD_ADMIN: 0.0.0.0:9464
      ORDERGUARD_MODE: warn
    read_only: true
    stop_grace_period: 30s
    ports:
      - 127.0.0.1:6432:6432
      - 127.0.0.1:9464:9464
    depends_on:
      yugabytedb: { condition: service_healthy }
