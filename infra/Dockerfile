# From the top of the repository: docker build -f infra/Dockerfile -t graphlode .
FROM python:3.11-slim

# KubeRay's probes use wget, and Ray's own tools ps.
RUN apt-get update && apt-get install -y --no-install-recommends procps wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE infra/constraints.txt /source/
COPY interface /source/interface
COPY jobs /source/jobs
COPY cluster /source/cluster
COPY mining /source/mining
COPY storage /source/storage
COPY kernels /source/kernels
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[cluster]" \
    && rm -rf /source

RUN useradd --create-home --uid 1000 graphlode
USER 1000
WORKDIR /home/graphlode
ENV RAY_USAGE_STATS_ENABLED=0

# Kernels are compiled for the processor that runs them, so each node does that on first use,
# or by `graphlode compile`.
CMD ["graphlode", "--help"]
