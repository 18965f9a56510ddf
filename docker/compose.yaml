# Settings come from docker/.env: see env.example and docs/how-to/deployment.md.

x-rareflow: &rareflow
  build:
    context: ..
    dockerfile: docker/Dockerfile
    args:
      TORCH_BUILD: ${TORCH_BUILD-cpu}
      TORCH_INDEX_URL: ${TORCH_INDEX_URL:-}
  init: true
  restart: unless-stopped

x-no-telemetry: &no-telemetry
  DO_NOT_TRACK: "true"
  MLFLOW_DISABLE_TELEMETRY: "true"
  MLFLOW_MODEL_CATALOG_URI: ""
  PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
  PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

# The first start migrates the databases.
x-patience: &patience
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 3m

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: rareflow
      POSTGRES_PASSWORD: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in docker/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      <<: *patience
      # Over TCP, because the server that only runs databases.sql already answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=rareflow, --dbname=prefect]

  mlflow:
    <<: *rareflow
    command:
      - mlflow
      - server
      - --host=0.0.0.0
      - --port=5000
      - --workers=1
      - --backend-store-uri=postgresql+psycopg2://rareflow@postgres:5432/mlflow
      - --artifacts-destination=/data/artifacts
      - --allowed-hosts=mlflow:5000,127.0.0.1:*,${MLFLOW_PUBLIC_HOSTS:-localhost:*}
    environment:
      <<: *no-telemetry
      # Outside the URI, the password needs no escaping and shows in no process list.
      PGPASSWORD: *password
      MLFLOW_SERVER_CORS_ALLOWED_ORIGINS:
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
    ports:
      - ${BIND_ADDRESS:-127.0.0.1}:${MLFLOW_PUBLIC_PORT:-5000}:5000
    volumes:
      - artifacts:/data
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5000/health')"]

  prefect:
    <<: *rareflow
    command: [prefect, server, start, --host=0.0.0.0, --port=4200]
    environment:
      <<: *no-telemetry
      PGPASSWORD: *password
      PREFECT_SERVER_API_AUTH_STRING:
      # The UI calls the address that it came from, so no other web page needs to be let in.
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: ""
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://rareflow@postgres:5432/prefect
      # Its default is in site-packages, which this user cannot write to.
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/rareflow/prefect-ui
    ports:
      - ${BIND_ADDRESS:-127.0.0.1}:${PREFECT_PUBLIC_PORT:-4200}:4200
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/ready')"]

  worker:
    <<: *rareflow
    command: [rareflow, serve, "/studies/${SCHEDULE:-schedules/nightly.yaml}"]
    environment:
      <<: *no-telemetry
      MLFLOW_TRACKING_URI: http://mlflow:5000
      PREFECT_API_AUTH_STRING:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_RUNNER_SERVER_ENABLE: "true"
      PREFECT_RUNNER_SERVER_HOST: 127.0.0.1
      PREFECT_RUNNER_SERVER_PORT: "8080"
      RAREFLOW_HOME: /data
    volumes:
      - home:/data
      - ${STUDIES:-../configs}:/studies:ro
    depends_on:
      mlflow: {condition: service_healthy}
      prefect: {condition: service_healthy}
    stop_grace_period: 1m
    healthcheck:
      <<: *patience
      # It answers 503 once it has stopped polling for scheduled runs.
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health')"]

volumes:
  artifacts:
  home:
  postgres:
