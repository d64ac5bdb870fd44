# PostgreSQL, the API and a worker. docs/operations.md has the steps from here to the first key.
name: brink

x-brink: &brink
  build:
    context: .
    args:
      CPU: ${CPU:-generic}
  # Every BRINK_* setting in .env reaches the API and the workers alike.
  env_file: .env
  environment:
    BRINK_DATABASE_URL: ${BRINK_DATABASE_URL:-postgresql://brink@db/brink}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env, as docs/operations.md shows}
    BRINK_AUDIT_SECRET: ${BRINK_AUDIT_SECRET:?set it in .env, as docs/operations.md shows}
  depends_on:
    db:
      condition: service_healthy
  restart: unless-stopped
  init: true
  # Longer than BRINK_SHUTDOWN_SECONDS, so that work under way can finish.
  stop_grace_period: 40s
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  db:
    image: postgres:17-bookworm
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env, as docs/operations.md shows}
    volumes: ["database:/var/lib/postgresql/data"]
    configs:
      - source: first_start
        target: /docker-entrypoint-initdb.d/brink.sql
    shm_size: 256mb
    healthcheck:
      # Over TCP: while it sets up a new database, PostgreSQL answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, brink]
      interval: 2s
      retries: 60
    restart: unless-stopped

  api:
    <<: *brink
    command: [serve, --host, 0.0.0.0, --no-jobs]
    ports: ["${PUBLISH:-127.0.0.1:8000}:8000"]

  worker:
    <<: *brink
    command: [worker]
    # A worker has no port to probe. The API's metric brink_workers counts the live ones.
    healthcheck:
      disable: true

configs:
  # Run once, on an empty volume. The password goes to an ordinary role, and the superuser is left with none: it can
  # then be reached only from inside the database's container.
  first_start:
    content: |
      \getenv password POSTGRES_PASSWORD
      CREATE ROLE brink LOGIN PASSWORD :'password';
      CREATE DATABASE brink OWNER brink;
      ALTER ROLE CURRENT_USER PASSWORD NULL;

volumes:
  database:
