# Applied together with profiles/default. docs/cluster.md says what to set for your site.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2
# As in profiles/default, which a parent workflow lacks. A table's inputs change once its batches are done.
rerun-triggers: [mtime]

# The plugin waits 40 s between looks at the queue, and the workflow has stages that wait for one another.
slurm-init-seconds-before-status-checks: 10

# Runs go in batches, which the config key `batch` sizes. With a storage plugin or --batch, they go in these groups.
group-components:
  prepare: 20
  simulate: 25
  repeat: 20
  compare: 25
  follow: 25
  time: 24
  tables: 10

# One member of a group at a time, so that the group asks for one core and the sum of its members' run times.
resources:
  in_turn: 1
set-resource-scopes:
  in_turn: local

# The flag --default-resources replaces this whole block, so repeat the account and partition there.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
