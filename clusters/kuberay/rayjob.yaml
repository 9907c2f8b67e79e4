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
  entrypoint: crowdsweep run /study/study.toml --out /results/study --address auto
  backoffLimit: 3  # A lost head means a new cluster, which resumes from the volume.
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
