# One study on a Ray cluster that exists only while it runs. Needs KubeRay 1.6 or later.
#     kubectl create configmap crowdsweep-study --from-file=study.toml
#     kubectl apply -f clusters/kuberay/rayjob.yaml
# Set `image` in both places. The results outlive the job, so creating it again resumes.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: crowdsweep-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 50Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: crowdsweep
spec:
  # The pods are deleted at the end, so what the command prints is also kept on the volume.
  entrypoint: >-
    bash -o pipefail -c
    'crowdsweep run /study/study.toml --out /results/study --address auto 2>&1 | tee -a /results/study.log'
  # KubeRay's retries cannot tell bad input from a fault, so a command that ends is never retried.
  backoffLimit: 0
  # A lost head is replaced, and in this mode the operator gives the command again, which resumes.
  submissionMode: HTTPMode
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token  # The operator makes a random token and hands it to every pod.
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # The head runs the driver only.
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: REGISTRY/crowdsweep:0.1.0
              resources:
                requests: {cpu: "2", memory: 6Gi}
                limits: {cpu: "2", memory: 6Gi}
              volumeMounts:
                - {name: study, mountPath: /study, readOnly: true}
                - {name: results, mountPath: /results}
          volumes:
            - name: study
              configMap: {name: crowdsweep-study}
            - name: results
              persistentVolumeClaim: {claimName: crowdsweep-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 32
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: REGISTRY/crowdsweep:0.1.0
                resources:
                  requests: {cpu: "8", memory: 8Gi}
                  limits: {cpu: "8", memory: 8Gi}
