# This serves the host's loopback, and asks for a token once there is one:
#   docker compose run --rm genodb token create me --scope admin
# docs/access.md shows how to serve other machines.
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

volumes:
  data:
