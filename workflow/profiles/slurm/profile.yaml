# Add your site's account and partition under default-resources, as slurm_account and
# slurm_partition. docs/clusters-and-updates.md has the measurements behind these requests.
executor: slurm
jobs: 100
local-cores: 2  # downloads run on the submitting host
latency-wait: 60
# Without accounting, the default command waits for ever.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
default-resources:
  mem_mb: 600
  runtime: 10
set-resources:
  grid: {mem_mb: 2000, runtime: 30}
  screen_cells: {mem_mb: 1000}
  training_series: {mem_mb: 1000}
  whole_series: {mem_mb: 1000}
  hindcast: {runtime: 20}
  verify: {mem_mb: 2000}
  fit_cells: {mem_mb: 1000, runtime: 60}
  gather_cells: {mem_mb: 1000}
  simulate: {runtime: 20}
