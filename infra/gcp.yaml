# A Ray cluster on Google Cloud, for `ray up` from the top of this repository. See docs/cloud.md.
# Put your project's id in place of MY-PROJECT.
cluster_name: graphlode
max_workers: 16
upscaling_speed: 4
idle_timeout_minutes: 2
auth_mode: token

provider:
  type: gcp
  region: us-central1
  availability_zone: us-central1-a
  project_id: MY-PROJECT
  cache_stopped_nodes: false
auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # it drives runs, and searches nothing
    node_config:
      machineType: n2d-standard-4
      disks: &disks
        - boot: true
          autoDelete: true
          type: PERSISTENT
          initializeParams:
            diskSizeGb: 50
            sourceImage: projects/ubuntu-os-cloud/global/images/family/ubuntu-2404-lts-amd64
      # Its own network, which admits SSH and itself. The default one also admits RDP and ICMP.
      networkInterfaces: &network
        - subnetwork: regions/us-central1/subnetworks/graphlode
          accessConfigs: [{name: External NAT, type: ONE_TO_ONE_NAT}]
  spot:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 16}
    node_config:
      machineType: n2d-standard-16
      scheduling: {provisioningModel: SPOT, instanceTerminationAction: DELETE}
      disks: *disks
      networkInterfaces: *network
      serviceAccounts:  # may use the bucket, and nothing else
        - email: graphlode-worker@MY-PROJECT.iam.gserviceaccount.com
          scopes: [https://www.googleapis.com/auth/devstorage.read_write]

file_mounts:
  ~/graphlode: .
rsync_exclude: [.git, .venv, build, graphlode-store]
setup_commands:
  - bash ~/graphlode/infra/install-node.sh google-api-python-client cryptography
head_setup_commands: []

# The dashboard stays on loopback: `ray dashboard` reaches it through SSH. The health checks give a
# lost node up in about 20 s.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    RAY_health_check_timeout_ms=3000 RAY_health_check_period_ms=1000
    ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
