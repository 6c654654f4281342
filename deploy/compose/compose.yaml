# Run ./setup.sh first: it makes every password and certificate. See docs/deploy.md.
name: navtwin

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

services:
  navtwin:
    <<: *service
    build: ../..
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 30s
    depends_on: [mosquitto, influxdb]
    environment:
      NAVTWIN_TOKEN: ${NAVTWIN_TOKEN:?run ./setup.sh}
      INFLUX_LOGIN: navtwin:${INFLUX_WRITE_PASSWORD:?run ./setup.sh}
    secrets: [read-token, ca.crt, navtwin.daemon.crt, navtwin.daemon.key]
    volumes:
      # The folder, so that a reload sees a file that an editor has replaced.
      - ./navtwin:/etc/navtwin:ro
      - navtwin:/var/lib/navtwin
    ports: ["127.0.0.1:8750:8750"]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    # It saves its queues as it stops.
    stop_grace_period: 1m
    secrets: [ca.crt, broker.crt, broker.key]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ../mosquitto/navtwin.conf:/mosquitto/config/conf.d/navtwin.conf:ro
      - ../mosquitto/navtwin.acl:/mosquitto/config/navtwin.acl:ro
      - mosquitto:/mosquitto/data
    ports: ["8884:8884"]

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DB: navtwin
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run ./setup.sh}
      INFLUXDB_WRITE_USER: navtwin
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUX_WRITE_PASSWORD:?run ./setup.sh}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READ_PASSWORD:?run ./setup.sh}
    volumes:
      - influxdb:/var/lib/influxdb

  # Prometheus and Alertmanager have no login, so they publish no port.
  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    secrets: [read-token]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/navtwin.rules.yml:/etc/prometheus/navtwin.rules.yml:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    volumes:
      - ../alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./setup.sh}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run ./setup.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/navtwin/fleet.json
      NAVTWIN_INFLUX_URL: http://influxdb:8086
      NAVTWIN_INFLUX_PASSWORD: ${INFLUX_READ_PASSWORD:?run ./setup.sh}
      NAVTWIN_PROMETHEUS_URL: http://prometheus:9090
    volumes:
      - ../grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../../dashboards:/etc/grafana/navtwin:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

secrets:
  read-token: {file: secrets/read-token}
  ca.crt: {file: secrets/ca.crt}
  broker.crt: {file: secrets/broker.crt}
  broker.key: {file: secrets/broker.key}
  navtwin.daemon.crt: {file: secrets/navtwin.daemon.crt}
  navtwin.daemon.key: {file: secrets/navtwin.daemon.key}

volumes:
  navtwin:
  mosquitto:
  influxdb:
  prometheus:
  alertmanager:
  grafana:
