# One pod for each shard. It needs Kubernetes 1.28, and the ConfigMap and Secret of docs/deploy.md.
apiVersion: v1
kind: Service
metadata:
  name: navtwin
  labels: {app.kubernetes.io/name: navtwin}
spec:
  # Each shard has its own stations, so each is reached by its own name: navtwin-0.navtwin.
  clusterIP: None
  # A shard that has lost its broker must still be scraped, and show its console.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: navtwin}
  ports:
    - {name: http, port: 8750, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: navtwin
  labels: {app.kubernetes.io/name: navtwin}
spec:
  serviceName: navtwin
  # Change this and SHARDS together. `kubectl scale` alone would leave stations unwatched.
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: navtwin}
  template:
    metadata:
      labels: {app.kubernetes.io/name: navtwin}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 8750
        runAsGroup: 8750
        fsGroup: 8750
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: navtwin}
      containers:
        - name: navtwin
          # Built from the Dockerfile. Put the name that it has in your registry.
          image: navtwin:0.1.0
          args: [run, /etc/navtwin/navtwin.toml, --shard, $(SHARD)/$(SHARDS)]
          env:
            - name: SHARDS
              value: "2"
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
          ports:
            - {name: http, containerPort: 8750}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 180
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/navtwin}
            - {name: config, mountPath: /etc/navtwin, readOnly: true}
            - {name: secrets, mountPath: /etc/navtwin-secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: navtwin}
        - name: secrets
          secret: {secretName: navtwin, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        # SQLite needs a block device beneath it, not a network file system.
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 50Gi}
