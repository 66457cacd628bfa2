# Submits the job in the config map walkman-job, as an analyst; the result is the pod's log.
# Replace HUB with the coordinator's host.
apiVersion: batch/v1
kind: Job
metadata: {name: fit}
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: analyst
          image: walkman
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 100m, memory: 64Mi}
          args: [submit, --job-file, /job/job, --private, --wait, --connect-timeout, "600"]
          env:
            - {name: WALKMAN_COORDINATOR, value: "HUB:443"}
            - {name: WALKMAN_CERTS, value: /certs}
          volumeMounts:
            - {name: certs, mountPath: /certs, readOnly: true}
            - {name: job, mountPath: /job, readOnly: true}
      volumes:
        - name: certs
          secret: {secretName: certs-analyst, defaultMode: 0440}
        - name: job
          configMap: {name: walkman-job}
