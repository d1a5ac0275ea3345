# Small sizes, for trying the pipeline out.
seed: 1
