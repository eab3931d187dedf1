# This serves the host's loopback, and asks for a token once there is one:
#   docker compose run --rm genodb token create me --scope admin
# docs/access.md shows how to serve other machines.

x-cluster: &cluster
  profiles: [cluster]
  build:
    context: .
    args:
      EXTRAS: "[cluster,postgres]"
  image: genodb-cluster
  volumes:
    - shared:/data
    - ${GENOMES:-./examples}:/genomes:ro
  networks: [private]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  genodb:
    build: .
    image: genodb
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health')"]
      interval: 30s
      timeout: 5s
      start_period: 15s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped

  # The profile `cluster` is another archive, on PostgreSQL and with Dask: see docs/operations.md.
  server:
    <<: *cluster
    environment:
      GENODB_DATABASE_URL: postgresql://genodb@postgres/genodb
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    ports:
      - "127.0.0.1:8001:8000"
    networks: [default, private]
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 40s

  postgres:
    profiles: [cluster]
    image: postgres:15
    environment:
      POSTGRES_USER: genodb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-} # It will not start without one.
    volumes:
      - catalogue:/var/lib/postgresql/data
    networks: [private]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "genodb"]
      interval: 5s
      retries: 12
    restart: unless-stopped

  scheduler:
    <<: *cluster
    entrypoint: ["dask", "scheduler", "--no-dashboard"]
    command: []
    volumes: []
    healthcheck:
      disable: true

  worker:
    <<: *cluster
    entrypoint: ["dask", "worker", "tcp://scheduler:8786", "--no-dashboard"]
    command: ["--nthreads", "1", "--memory-limit", "0"]
    depends_on: [scheduler]
    healthcheck:
      disable: true
    deploy:
      replicas: 2

networks:
  private: # Dask runs the code of whoever reaches it.
    internal: true

volumes:
  data:
  shared:
  catalogue:
