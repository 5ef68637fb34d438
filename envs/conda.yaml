# R, grf and the Python packages in one environment. Then: pip install --no-deps -e .
name: gente
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - r-base>=4.4
  - r-grf>=2.4.0
  - rpy2
  - pip
  - pip:
      - -r requirements.lock
