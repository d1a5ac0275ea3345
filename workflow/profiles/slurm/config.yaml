# ./run --profile slurm, or codefault run --profile slurm
# Each rule states its own threads, memory and time. Add your site's account and partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME

executor: slurm
# Jobs in the queue at once.
jobs: 100
# The most cores that one job asks for.
cores: 4
# The report and the provenance are made where Snakemake runs, often a login node.
local-cores: 1
# Seconds to wait for a file to appear on a shared file system.
latency-wait: 60
# One failed point does not stop the rest of a sweep.
keep-going: true
slurm-init-seconds-before-status-checks: 10

# A window's selection and the regressions that use it share a job, as do the trees and the joint
# model on them. Tables and figures are in the group `exhibits` already.
groups:
  distress_select: window
  distress_fit_glm: window
  distress_fit_gam: window
  distress_fit_glmm: window
  distress_fit_pygam: window
  distress_fit_boost: window
  distress_fit_joint: window
group-components:
  exhibits: 12
