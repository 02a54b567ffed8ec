# `qnf run --profile slurm`. Each rule asks for its own threads, memory and time; docs/cluster.md
# shows how to add an account, a partition or a site's limits.
executor: slurm
jobs: 50 # queued or running at once
local-cores: 2 # tables and plots are made on the login node
retries: 2 # each asks for twice the memory and time
latency-wait: 60 # seconds for a network file system to show a new file
keep-going: true
rerun-incomplete: true
show-failed-logs: true # a job's own message reaches the terminal
slurm-jobname-prefix: qnf
slurm-pass-command-as-script: true # no second round of shell quoting, and no limit on its length
