# For the compose files. prometheus-kubernetes.yaml finds the sidecars of a cluster.
global:
  scrape_interval: 15s

rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: orderguard
    static_configs:
      - targets: ['orderguard:9464']
