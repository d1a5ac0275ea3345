# conda env create -f environment.yml && conda activate codefault
name: codefault
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -e .
