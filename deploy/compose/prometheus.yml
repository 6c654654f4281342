global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [navtwin.rules.yml]

scrape_configs:
  - job_name: navtwin
    authorization: {credentials_file: /run/secrets/read-token}
    static_configs:
      - targets: ["navtwin:8750"]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
