# A Ray cluster on AWS, for `ray up` from the top of this repository. See docs/cloud.md.
cluster_name: graphlode
max_workers: 16
upscaling_speed: 4
idle_timeout_minutes: 2
auth_mode: token

# The launcher makes a security group that admits SSH and the cluster's own nodes, and no more.
provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false
auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # it drives runs, and searches nothing
    node_config:
      InstanceType: m6a.xlarge
      # Canonical keeps this pointing at its latest Ubuntu 24.04. Ray's default is too old for PyArrow.
      ImageId: &image resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 256, VolumeType: gp3}}
      MetadataOptions: {HttpTokens: required}
  spot:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 16}
    node_config:
      InstanceType: c6a.4xlarge
      ImageId: *image
      InstanceMarketOptions: {MarketType: spot}
      IamInstanceProfile: {Name: graphlode-worker}  # may use the bucket, and nothing else
      BlockDeviceMappings: *disk
      MetadataOptions: {HttpTokens: required}

file_mounts:
  ~/graphlode: .
rsync_exclude: [.git, .venv, build, graphlode-store]
setup_commands:
  - bash ~/graphlode/infra/install-node.sh boto3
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
