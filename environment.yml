# In this folder: conda env create -f environment.yml && conda activate codefault
#                 pip install --no-deps -e .
# It lists the dependencies in pyproject.toml. ./run needs no conda, and pins every version.
name: codefault
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.4
  - h5netcdf>=1.6
  - h5py>=3.12
  - jinja2>=3.1
  - markupsafe>=2.1
  - matplotlib-base>=3.10
  - numba>=0.61
  - numpy>=2.1
  - pandas>=3.0
  - pyarrow>=21
  - pydantic>=2.11
  - pyyaml>=6
  - rich>=13.9
  - scipy>=1.15,<1.17
  - snakemake-minimal>=9.27,<10
  - statsmodels>=0.14.5
  - threadpoolctl>=3.5
  - pip
  - pip:
      - anyascii>=0.3
      - arviz-stats>=0.8
      - pygam>=0.12
      - pyreadstat>=1.3.8
      - python-calamine>=0.5
      - rdata>=1.0
      - xgboost-cpu>=3.2; sys_platform != 'darwin'
      - xgboost>=3.2; sys_platform == 'darwin'
