# In this folder: conda env create --file environment.yml && conda activate pyomo-fractional
name: pyomo-fractional
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - pyomo>=6.9.5
  - numpy>=1.24
  - scipy>=1.15
  - highspy>=1.13.1
  - cloudpickle>=2.0
  - threadpoolctl>=3.0
  - tqdm>=4.60
  # For nonlinear models.
  - ipopt
  - coin-or-bonmin
  - pyscipopt>=5.5
  - matplotlib-base>=3.6
  - pip
  - pip:
      # With CasADi's own wheel, which has the embedded Ipopt and Bonmin.
      - .[ipopt]
