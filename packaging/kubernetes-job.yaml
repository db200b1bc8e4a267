# A batch as a Kubernetes Indexed Job. This manifest has not been tried on a cluster.
#
# Name your own copy of the image, and a claim that holds case.m, that all nodes can write (ReadWriteMany) and whose
# file system has locks, as NFS 4 does. A pod that is started again goes on from its saved rows. When the job is
# complete, run `coneflow merge /data/samples` wherever the volume is mounted.
apiVersion: batch/v1
kind: Job
metadata:
  name: coneflow-batch
spec:
  completionMode: Indexed # gives each pod its JOB_COMPLETION_INDEX
  completions: 16 # the number of shards, as in --shard below
  parallelism: 16
  backoffLimit: 32
  template:
    spec:
      restartPolicy: OnFailure
      securityContext:
        runAsNonRoot: true
        # Set these to a user and a group that may write the volume. Kubernetes does not hand a ReadWriteMany volume
        # over to the pod, as it does others. The image runs as any user.
        runAsUser: 65532
        runAsGroup: 65532
      containers:
        - name: coneflow
          image: coneflow
          args:
            - batch
            - /data/case.m
            - --out=/data/samples
            - --sample=100000
            - --shard=auto/16
            - --workers=2
          resources:
            requests:
              cpu: "2"
              memory: 1Gi
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: coneflow-data
