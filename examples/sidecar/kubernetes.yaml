# An application with orderguard as a native sidecar (Kubernetes 1.29 or later): it starts before the
# application and stops after it. README.md says how to create the two secrets.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
spec:
  replicas: 2
  selector:
    matchLabels:
      app: shop
  template:
    metadata:
      labels:
        app: shop
    spec:
      # Time for the application to stop, and then for the sidecar to drain (25 seconds by default).
      terminationGracePeriodSeconds: 60
      initContainers:
        - name: orderguard
          image: orderguard:latest # Build it from the Dockerfile, and push it to your registry.
          imagePullPolicy: IfNotPresent
          restartPolicy: Always
          args: [proxy]
          env:
            - name: ORDERGUARD_UPSTREAM
              valueFrom:
                secretKeyRef: { name: orderguard, key: upstream }
            - name: ORDERGUARD_ADMIN_TOKEN
              valueFrom:
                secretKeyRef: { name: orderguard, key: admin-token }
            # Only this pod can send queries.
            - { name: ORDERGUARD_LISTEN, value: '127.0.0.1:6432' }
            # The kubelet and Prometheus come from outside it.
            - { name: ORDERGUARD_ADMIN, value: '0.0.0.0:9464' }
            - { name: ORDERGUARD_MODE, value: log }
            - { name: ORDERGUARD_BASELINE, value: /etc/orderguard/baseline.jsonl }
          ports:
            - { name: orderguard, containerPort: 9464 }
          # The application starts once this passes.
          startupProbe:
            httpGet: { path: /healthz, port: 9464 }
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: 9464 }
            timeoutSeconds: 5
            failureThreshold: 6
          # The whole pod is unready while the database is unreachable. Remove this if the application
          # should still get traffic then.
          readinessProbe:
            httpGet: { path: /readyz, port: 9464 }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            # The proxy relays on one thread. A CPU limit below one core would throttle queries.
            # A third of the memory limit is the most that it spends on parsing one statement.
            limits: { cpu: '2', memory: 768Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: orderguard-baseline, mountPath: /etc/orderguard, readOnly: true }
      containers:
        - name: shop
          image: shop:latest # Your application.
          env:
            # Its own user and password as before, with 127.0.0.1:6432 as the host.
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: { name: shop, key: database-url }
      volumes:
        - name: orderguard-baseline
          configMap: { name: orderguard-baseline }
---
# Empty until you have a baseline. The sidecar reads it when it starts.
apiVersion: v1
kind: ConfigMap
metadata:
  name: orderguard-baseline
data:
  baseline.jsonl: ''
