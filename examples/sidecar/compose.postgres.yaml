# docker compose -f compose.postgres.yaml up --build
# psql postgres://postgres:example@localhost:6432/postgres
name: orderguard-postgres

include:
  - compose.monitoring.yaml

services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: example
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30

  orderguard:
    build: { context: ../.., dockerfile: examples/sidecar/Dockerfile }
    environment:
      ORDERGUARD_UPSTREAM: postgres://postgres:example@postgres:5432/postgres
      ORDERGUARD_ADMIN: 0.0.0.0:9464
      ORDERGUARD_MODE: warn
    read_only: true
    stop_grace_period: 30s
    ports:
      - 127.0.0.1:6432:6432
      - 127.0.0.1:9464:9464
    depends_on:
      postgres: { condition: service_healthy }
