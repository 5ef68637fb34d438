# R, grf and the Python packages in one environment. Then: pip install --no-deps -e .
name: gente
channels:
  - conda-forge
dependencies:
  - python=3.11
  - r-base>=4.5
  - r-grf>=2.4.0
  - rpy2
  - pip
  - pip:
      - torch==2.13.0
      - numpy==2.4.6
      - scikit-learn==1.9.1
      - econml==0.17.1
      - xgboost==3.2.0
      - snakemake==9.27.2
      - chardet
      - matplotlib
      - openpyxl
      - pandas
      - pyarrow
      - pyreadstat
      - ruamel.yaml
      - stochtree==0.4.5
      - tqdm
      - xlrd
