# The image for the head and the workers. From the root of the repository:
#     docker build -f clusters/kuberay/Dockerfile -t REGISTRY/crowdsweep:0.1.0 .
FROM python:3.11-slim

# KubeRay's probes call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY sim sim
COPY sweep sweep
COPY calibration calibration
COPY crowdsweep crowdsweep
RUN pip install --no-cache-dir --constraint constraints.txt ".[jobs]"

RUN useradd --create-home --uid 1000 crowdsweep
USER 1000
WORKDIR /home/crowdsweep
# Without this file, Ray's API server asks cloud metadata services where it runs.
RUN echo '{}' > ray_bootstrap_config.yaml
ENV RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
