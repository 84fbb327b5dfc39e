# For conda users. The versions are those of requirements.lock; a test keeps the two in step.
name: transient
channels:
  - conda-forge
dependencies:
  - python=3.12
  - jupyterlab=4.7.0
  - matplotlib=3.11.2
  - mpmath=1.4.1
  - nbval=0.11.0
  - numba=0.68.1
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.1.2
  - papermill=2.7.0
  - scipy=1.17.1
  - tqdm=4.70.2
  - pip
  - pip:
      - -e .[notebooks]
