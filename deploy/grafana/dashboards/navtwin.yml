# For Grafana's provisioning/dashboards/. Copy the files of dashboards/ to the path below.
apiVersion: 1
providers:
  - name: navtwin
    folder: navtwin
    type: file
    options:
      path: /etc/grafana/navtwin
