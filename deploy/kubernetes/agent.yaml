# One site, which only dials out. Replace SITE with its name, and HUB with the coordinator's host.
# The claim data-SITE holds its rows, as data.csv.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: agent-SITE}
spec:
  serviceName: agent-SITE
  replicas: 1
  selector:
    matchLabels: {app: walkman, party: "SITE"}
  template:
    metadata:
      labels: {app: walkman, party: "SITE"}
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
        - name: agent
          image: walkman
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
          args: [agent, --name, "SITE", --data, /data/data.csv]
          env:
            - {name: WALKMAN_COORDINATOR, value: "HUB:443"}
            - name: WALKMAN_PROXY
              valueFrom:
                secretKeyRef: {name: proxy-SITE, key: url, optional: true}
            - {name: WALKMAN_CERTS, value: /certs}
            - {name: WALKMAN_STATE_DIR, value: /var/lib/walkman}
            - {name: WALKMAN_REQUIRE_PRIVATE, value: "3"}
            - {name: WALKMAN_MIN_ROWS, value: "20"}
            - {name: WALKMAN_MIN_LEVEL_COUNT, value: "5"}
            - {name: WALKMAN_ALLOW_COLUMNS, value: "age,sex,bmi,outcome"}
            - {name: WALKMAN_AUDIT_LOG, value: /var/lib/walkman/audit.jsonl}
          volumeMounts:
            - {name: certs, mountPath: /certs, readOnly: true}
            - {name: data, mountPath: /data, readOnly: true}
            - {name: state, mountPath: /var/lib/walkman}
      volumes:
        - name: certs
          secret: {secretName: certs-SITE, defaultMode: 0440}
        - name: data
          persistentVolumeClaim: {claimName: data-SITE, readOnly: true}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
