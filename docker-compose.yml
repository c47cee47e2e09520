# A PostGIS server for development, in place of the embedded one. docs/operations.md has the details.
#
#   export GEOREACH_PASSWORD=...      # letters and digits, as it goes into a URL
#   docker compose up --wait
#   export GEOREACH_DSN=postgresql://postgres:$GEOREACH_PASSWORD@127.0.0.1:54320/georeach
#
# `docker compose --profile replica up --wait` adds a hot standby on port 54321.
name: georeach

x-server: &server
  image: postgis/postgis:18-3.6
  platform: linux/amd64 # the only one that the image is built for
  restart: unless-stopped
  shm_size: 1gb
  stop_grace_period: 1m
  healthcheck:
    # Over TCP, because the temporary server that sets the database up listens on its socket only.
    test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=postgres", "--dbname=georeach"]
    interval: 2s
    timeout: 5s
    retries: 15
    start_period: 2m

services:
  primary:
    <<: *server
    environment:
      POSTGRES_DB: georeach
      POSTGRES_PASSWORD: ${GEOREACH_PASSWORD:?choose a password and export it as GEOREACH_PASSWORD}
    configs:
      - source: allow-replication
        target: /docker-entrypoint-initdb.d/20_allow_replication.sh
    # WAL for a standby that was away, without a slot that would fill the disk if it never came back.
    command: ["postgres", "-c", "wal_keep_size=1GB", "-c", "max_wal_size=4GB"]
    ports:
      - "127.0.0.1:54320:5432"
    volumes:
      - primary:/var/lib/postgresql

  # Rebuilds the index whenever that pays. It waits quietly until there is a graph.
  maintain:
    build:
      context: .
      dockerfile_inline: |
        FROM python:3.13-slim
        COPY pyproject.toml README.md /source/
        COPY georeach_pg /source/georeach_pg
        COPY sql /source/sql
        COPY alembic /source/alembic
        RUN pip install --no-cache-dir /source
        USER nobody
    command: ["georeach", "maintain", "--watch", "--schema", "${GEOREACH_SCHEMA:-georeach}"]
    init: true # passes on the signal to stop
    restart: unless-stopped
    depends_on:
      primary:
        condition: service_healthy
    environment:
      GEOREACH_DSN: postgresql://postgres@primary/georeach
      PGPASSWORD: ${GEOREACH_PASSWORD:?choose a password and export it as GEOREACH_PASSWORD}

  replica:
    <<: *server
    profiles: [replica]
    depends_on:
      primary:
        condition: service_healthy
    user: postgres
    environment:
      PGPASSWORD: ${GEOREACH_PASSWORD:?choose a password and export it as GEOREACH_PASSWORD}
    entrypoint: ["bash", "-euc"]
    command:
      - |
        if [ ! -s "$$PGDATA/PG_VERSION" ]; then
          rm -rf "$$PGDATA.incomplete"
          pg_basebackup --host=primary --username=postgres --pgdata="$$PGDATA.incomplete" \
            --write-recovery-conf --checkpoint=fast
          chmod 700 "$$PGDATA.incomplete"
          mv -T "$$PGDATA.incomplete" "$$PGDATA"
        fi
        exec postgres -c hot_standby_feedback=on
    ports:
      - "127.0.0.1:54321:5432"
    volumes:
      - replica:/var/lib/postgresql

configs:
  allow-replication:
    content: |
      echo "host replication postgres samenet scram-sha-256" >> "$$PGDATA/pg_hba.conf"

volumes:
  primary:
  replica:
