# This serves the host's loopback, and asks for a token once there is one:
#   docker compose run --rm genodb token create me --scope admin
# docs/operations/access.md shows how to serve other machines.

x-store: &store
  AWS_ENDPOINT_URL: http://minio:9000
  AWS_REGION: us-east-1
  AWS_ACCESS_KEY_ID: genodb
  AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:-unset} # too short for MinIO, which then does not start

# Each container caches in a volume of its own, which the image declares.
x-cluster: &cluster
  profiles: [cluster]
  build:
    context: .
    args:
      EXTRAS: "[cluster,s3]"
  image: genodb-cluster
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

  # The profile `cluster` is another archive, on PostgreSQL and MinIO and with Dask: see docs/operations/cluster.md.
  server: &server
    <<: *cluster
    volumes:
      - ${GENOMES:-./examples}:/genomes:ro
    environment:
      <<: *store
      GENODB_STORAGE: s3://genodb/archive
      GENODB_DATABASE_URL: postgresql://genodb@postgres/genodb
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    ports:
      - "127.0.0.1:8001:8000"
    networks: [default, private]
    depends_on:
      postgres:
        condition: service_healthy
      minio:
        condition: service_healthy
    stop_grace_period: 40s

  server2:
    <<: *server
    ports:
      - "127.0.0.1:8002:8000"

  minio:
    profiles: [cluster]
    build:
      context: .
      target: minio
    image: genodb-minio
    environment:
      MINIO_ROOT_USER: genodb
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:-unset}
      MINIO_UPDATE: "off"
      MINIO_BROWSER: "off"
    volumes:
      - objects:/data
    networks: [private]
    healthcheck:
      test: ["CMD", "curl", "--fail", "--silent", "http://127.0.0.1:9000/minio/health/cluster"]
      interval: 5s
      retries: 12
    restart: unless-stopped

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
    healthcheck:
      disable: true

  worker:
    <<: *cluster
    entrypoint: ["dask", "worker", "tcp://scheduler:8786", "--no-dashboard"]
    command: ["--nthreads", "1", "--memory-limit", "0"]
    environment: *store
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
  objects:
  catalogue:
