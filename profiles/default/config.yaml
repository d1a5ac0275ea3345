# Snakemake loads this beside the Snakefile by itself.

# The default scheduler solves an integer program between jobs, which costs more than most jobs here.
scheduler: greedy
# A killed run resumes.
rerun-incomplete: true
