# Postgres, the API and a job worker. The profile `dask` adds a Dask cluster. See docs/deployment.md.

x-image: &image
  build: .
  init: true
  restart: unless-stopped

x-headhaul: &headhaul
  <<: *image
  stop_grace_period: 20s
  depends_on:
    postgres:
      condition: service_healthy
  env_file: .env # every HEADHAUL_ setting in it is passed on
  environment:
    HEADHAUL_DATABASE_URL: postgresql://headhaul@postgres:5432/headhaul
    # Not in the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: headhaul
      POSTGRES_DB: headhaul
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume answers on the local socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, headhaul]
      interval: 2s
      retries: 30

  api:
    <<: *headhaul
    command: headhaul serve --host 0.0.0.0 --port 8000 --workers ${API_PROCESSES:-2} --no-worker
    ports:
      - 127.0.0.1:${API_PORT:-8000}:8000

  worker:
    <<: *headhaul
    command: headhaul worker
    healthcheck:
      disable: true

  # Dask runs any code that it is sent, so it publishes no port and gets no password.
  dask-scheduler:
    <<: *image
    profiles: [dask]
    command: dask scheduler --host dask-scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    healthcheck:
      disable: true

  dask-worker:
    <<: *image
    profiles: [dask]
    depends_on: [dask-scheduler]
    # One thread a process, since a replay holds the interpreter lock.
    command: >-
      dask worker tcp://dask-scheduler:8786 --nworkers ${DASK_PROCESSES:-2} --nthreads 1
      --no-dashboard --dashboard-address 127.0.0.1:0
    healthcheck:
      disable: true

volumes:
  postgres:
