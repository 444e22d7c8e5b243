# In this folder: conda env create --file environment.yml && conda activate pyomo-fractional
name: pyomo-fractional
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - pyomo>=6.9.5
  - numpy
  - scipy>=1.11
  - highspy>=1.11
  - cloudpickle
  - threadpoolctl
  - tqdm
  # For nonlinear models.
  - ipopt
  - coin-or-bonmin
  - pyscipopt
  - matplotlib-base
  - pip
  - pip:
      # With CasADi's own wheel, which has the embedded Ipopt and Bonmin.
      - .[ipopt]
