# docker build -t dissipfem .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/work" dissipfem run case.yaml -n 2
# For more than twelve ranks, add --shm-size=1g.
ARG BASE=debian:trixie-slim
FROM ${BASE}

# The compiler is for the forms, EGL for pictures in 3D, and the other libraries for gmsh.
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        python3-venv python3-dev gcc libc6-dev libegl1 libegl-mesa0 libgl1-mesa-dri \
        libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxft2 libxinerama1 libgomp1 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY dissipfem /source/dissipfem
COPY configs /source/configs
COPY meshes /source/meshes
# For example, to install from a mounted folder of wheels.
ARG PIP_OPTIONS=
RUN python3 -m venv /opt/dissipfem \
    && /opt/dissipfem/bin/pip install --no-cache-dir ${PIP_OPTIONS} \
        --constraint /source/constraints.txt /source \
    && rm -rf /source

# Any user may write to these, so that --user works.
RUN useradd --create-home researcher && mkdir /work /cache && chmod 1777 /work /cache
ENV PATH=/opt/dissipfem/bin:${PATH} XDG_CACHE_HOME=/cache MPLCONFIGDIR=/cache/matplotlib
USER researcher
WORKDIR /work
ENTRYPOINT ["dissipfem"]
CMD ["--help"]
