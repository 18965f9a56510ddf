# One image for the MLflow server, the Prefect server and the worker. Build from the project's root.
FROM python:3.11-slim-bookworm

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore PYTHONUNBUFFERED=1

# Asking for the build by its label fails where it is missing; a plain `torch` would quietly bring
# several GB of CUDA. Its index serves torch alone, and pip's own serves the rest.
ARG TORCH_BUILD=cpu
ARG TORCH_INDEX_URL=
COPY constraints.txt /opt/constraints.txt
RUN pip install --no-deps ${TORCH_INDEX_URL:+--index-url "$TORCH_INDEX_URL"} \
        "$(grep '^torch==' /opt/constraints.txt)${TORCH_BUILD:++$TORCH_BUILD}" \
    || { echo "Set TORCH_INDEX_URL to an index with torch's '$TORCH_BUILD' build." >&2; exit 1; }

COPY . /opt/rareflow
RUN pip install -c /opt/constraints.txt '/opt/rareflow[dask,fem,postgres]'

# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --create-home --uid 1000 rareflow && install -d -o rareflow -g rareflow /data /studies
USER 1000
ENV RAREFLOW_HOME=/data
WORKDIR /studies
CMD ["rareflow", "--help"]
