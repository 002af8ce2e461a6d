# A cluster on one host, which workers on other hosts can join. See docs/deployment.md.
# The three passwords come from .env, and have no defaults.

x-environment: &environment
  PEPLADDER_DATABASE_URL: postgresql://pepladder:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/pepladder
  PEPLADDER_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

x-pepladder: &pepladder
  image: pepladder:local
  pull_policy: never  # `migrate` builds it, and no registry has it
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: {max-size: 20m, max-file: "5"}
  environment: *environment
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-timing: &timing
  interval: 15s
  timeout: 15s
  retries: 4
  start_period: 5m  # a worker's first start compiles its kernels

x-heartbeat: &heartbeat
  <<: *timing
  test: [CMD, pepladder, heartbeat]

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    logging: *logging
    shm_size: 256m
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: pepladder
      POSTGRES_DB: pepladder
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    ports: ["${CLUSTER_ADDRESS:-127.0.0.1}:5432:5432"]
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      <<: *timing
      interval: 5s
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, pepladder]

  redis:  # holds nothing that matters, so it has no volume
    image: redis:7
    restart: unless-stopped
    logging: *logging
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    ports: ["${CLUSTER_ADDRESS:-127.0.0.1}:6379:6379"]
    healthcheck:
      <<: *timing
      interval: 5s
      test: [CMD, redis-cli, -e, -p, "6379", ping]

  migrate:
    <<: *pepladder
    build: .  # here alone, as several builds of one tag race each other
    command: [pepladder, migrate]
    restart: on-failure:5  # as when the database restarts under it
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *pepladder
    command: [pepladder, api, --host, 0.0.0.0, --port, "8000", --no-ingest]
    environment:
      <<: *environment
      PEPLADDER_FLOWER_URL: ${FLOWER_URL:-http://localhost:5555}
      PEPLADDER_CONTAMINANTS: ${CONTAMINANTS:-}
    ports: ["${WEB_ADDRESS:-127.0.0.1}:8000:8000"]
    volumes: ["uploads:/data", "kernels:/cache"]  # the spectrum page runs the engine
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  ingest:
    <<: *pepladder
    command: [pepladder, ingest]
    environment:
      <<: *environment
      PEPLADDER_RETENTION_DAYS: ${RETENTION_DAYS:-}
    volumes: ["uploads:/data", "kernels:/cache"]  # retention clears protein indexes
    healthcheck: *heartbeat

  worker:
    <<: *pepladder
    command: [pepladder, worker, --workers, "${WORKER_PROCESSES:-2}"]
    volumes: ["kernels:/cache"]
    healthcheck: *heartbeat

  flower:
    <<: *pepladder
    command: [pepladder, monitor, --host, 0.0.0.0, --port, "5555"]
    environment:
      PEPLADDER_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
      PEPLADDER_FLOWER_LOGIN: admin:${FLOWER_PASSWORD:?set it in .env}
    ports: ["${WEB_ADDRESS:-127.0.0.1}:5555:5555"]
    healthcheck:
      <<: *timing
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5555/healthcheck')"]

volumes:
  database:
  uploads:
  kernels:
