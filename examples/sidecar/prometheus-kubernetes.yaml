# Scrapes every container port that is named `orderguard`, as in kubernetes.yaml.
rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: orderguard
    authorization:
      # Mount the secret's admin-token here.
      credentials_file: /etc/prometheus/secrets/orderguard/admin-token
    kubernetes_sd_configs:
      - role: pod
    relabel_configs:
      - source_labels: [__meta_kubernetes_pod_container_port_name, __meta_kubernetes_pod_phase]
        regex: orderguard;Running
        action: keep
      - source_labels: [__meta_kubernetes_namespace]
        target_label: namespace
      - source_labels: [__meta_kubernetes_pod_label_app]
        target_label: app
      - source_labels: [__meta_kubernetes_pod_name]
        target_label: instance
