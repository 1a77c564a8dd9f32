# One job on Kubernetes, with KubeRay 1.6 or later. See docs/cloud.md.
# Put your own image in place of MY-REGISTRY/graphlode, and your bucket in place of MY-BUCKET.
apiVersion: v1
kind: ConfigMap
metadata:
  name: graphlode-job
data:
  job.toml: |
    job = "rules"
    input = "s3://MY-BUCKET/calls.csv"
    store = "s3://MY-BUCKET/store"
    step = "1d"
    min_support = [0.05, 0.1]
    max_edges = 4
    workers = 64
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: graphlode
spec:
  entrypoint: graphlode submit /job/job.toml --json
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 60
  runtimeEnvYAML: |
    env_vars: {RAY_JOB_STOP_WAIT_TIME_S: "60"}
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    enableInTreeAutoscaling: true
    autoscalerOptions: {idleTimeoutSeconds: 60}
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - name: head
              image: &image MY-REGISTRY/graphlode
              envFrom: &keys
                - secretRef: {name: graphlode-store, optional: true}
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {memory: 8Gi}
              volumeMounts:
                - {name: job, mountPath: /job}
          volumes:
            - name: job
              configMap: {name: graphlode-job}
    workerGroupSpecs:
      - groupName: spot
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {num-cpus: "4"}
        template:
          spec:
            # For spot nodes, add your cloud's nodeSelector and toleration here.
            containers:
              - name: worker
                image: *image
                envFrom: *keys
                resources:
                  requests: {cpu: "4", memory: 8Gi}
                  limits: {memory: 8Gi}
