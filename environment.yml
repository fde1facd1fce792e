name: fairolh
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python=3.11
  - charset-normalizer=3.5.3
  - jinja2=3.1.6
  - jsonschema=4.26.0
  - matplotlib-base=3.11.2
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.1.2
  - pyarrow=26.0.1
  - pygments=2.21.0
  - python-calamine=0.11.0
  - pyyaml=6.0.5
  - requests=2.34.2
  - scipy=1.17.1
  - tqdm=4.70.2
  - urllib3=2.8.1
  - python-xxhash=4.1.0
  - snakemake-minimal=9.27.2
  - snakemake-executor-plugin-slurm=2.8.0
  - c-compiler
  - pip
  - pip:
      - --editable .
