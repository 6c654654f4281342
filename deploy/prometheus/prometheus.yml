global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - navtwin.rules.yml

scrape_configs:
  - job_name: navtwin
    static_configs:
      - targets: ["127.0.0.1:8750"]
    # If the daemon's [http] has a token:
    # authorization: {credentials_file: /etc/prometheus/navtwin-read-token}

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]
