# For Grafana's provisioning/datasources/. Grafana takes each variable from its environment.
apiVersion: 1
datasources:
  - name: navtwin Prometheus
    uid: navtwin-prometheus
    type: prometheus
    access: proxy
    url: $NAVTWIN_PROMETHEUS_URL
    jsonData:
      timeInterval: 5s
  - name: navtwin InfluxDB
    uid: navtwin-influx
    type: influxdb
    access: proxy
    url: $NAVTWIN_INFLUX_URL
    user: grafana
    jsonData:
      dbName: navtwin
      httpMode: GET
      timeInterval: 1s
    secureJsonData:
      password: $NAVTWIN_INFLUX_PASSWORD
