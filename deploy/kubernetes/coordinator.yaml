apiVersion: v1
kind: Service
metadata: {name: coordinator}
spec:
  # It must pass TCP through, since the coordinator itself checks each caller's certificate.
  type: LoadBalancer
  selector: {app: walkman, party: coordinator}
  ports:
    - {name: grpc, port: 443, targetPort: 7000}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: coordinator}
spec:
  serviceName: coordinator
  replicas: 1
  selector:
    matchLabels: {app: walkman, party: coordinator}
  template:
    metadata:
      labels: {app: walkman, party: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: coordinator
          image: walkman
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
          # The page is on the pod's loopback, for kubectl port-forward.
          args: [coordinator, --listen, "0.0.0.0:7000", --agents, "3", --http, "8080"]
          env:
            - {name: WALKMAN_RESTRICT_RESULTS, value: "true"}
            - {name: WALKMAN_CERTS, value: /certs}
            - {name: WALKMAN_STATE_DIR, value: /var/lib/walkman}
          # The kubelet's own gRPC probe has no client certificate.
          readinessProbe:
            exec:
              command: [walkman, status, --coordinator, "127.0.0.1:7000"]
            timeoutSeconds: 8
          volumeMounts:
            - {name: certs, mountPath: /certs, readOnly: true}
            - {name: state, mountPath: /var/lib/walkman}
      volumes:
        - name: certs
          secret: {secretName: certs-coordinator, defaultMode: 0440}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
