# conda env create -f environment.yml && conda activate dissipfem && pip install --no-deps .
name: dissipfem
channels: [conda-forge]
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - slepc4py
  - mpich
  - c-compiler
  - python-gmsh>=4.13
  - h5py>=3.11
  - python-isal>=1.7
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - numpy>=2
  - pillow>=10.1
  - pydantic>=2.11
  - pyvista>=0.47
  - rich>=13
  - ruamel.yaml>=0.19
  - scipy>=1.14
  - typer>=0.15
  - pip
  - pip: [mmgpy>=0.17.1]
