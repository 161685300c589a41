# Put POSTGRES_PASSWORD (letters and digits) in .env, then:
#   docker compose run --rm migrate keys create
#   docker compose up --scale worker=2
x-stormtail: &stormtail
  build: .
  init: true
  stop_grace_period: 30s # the API drains for 20 s; a worker needs STORMTAIL_STOP_GRACE and 10 s
  restart: unless-stopped
  env_file: .env # for any other STORMTAIL_ settings
  environment:
    STORMTAIL_DATABASE_URL: postgresql://stormtail:${POSTGRES_PASSWORD:?set it in .env}@postgres/stormtail
    STORMTAIL_BROKER_URL: redis://redis:6379/0
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: stormtail
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "stormtail"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7.2
    restart: unless-stopped
    # Messages are only nudges, so nothing needs saving.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 3s
      retries: 20

  migrate:
    <<: *stormtail
    command: ["migrate"]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  api:
    <<: *stormtail
    command: ["serve", "--host", "0.0.0.0"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/ready')"]
      interval: 10s
      start_period: 120s

  worker:
    <<: *stormtail
    command: ["worker"]
    volumes: ["kernels:/cache"]

volumes:
  database:
  kernels:
