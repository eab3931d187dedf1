# Only for the compose file's profile `cluster`: the build of MinIO that the tests use. A folder is a bucket.
FROM mambaorg/micromamba:2 AS minio
USER root
RUN micromamba install --yes --name base --channel conda-forge minio-server curl \
    && install --directory --owner "$MAMBA_USER" /data /data/genodb
USER $MAMBA_USER
ENV PATH=/opt/conda/bin:$PATH
CMD ["minio", "server", "/data"]

FROM python:3.12-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
COPY . /source
# Such as [cluster,s3]
ARG EXTRAS=""
RUN python -m venv /opt/genodb && /opt/genodb/bin/pip install --no-cache-dir "/source$EXTRAS"

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home genodb && install --directory --owner genodb /data
COPY --from=build /opt/genodb /opt/genodb
ENV PATH=/opt/genodb/bin:$PATH GENODB_DATA=/data
USER genodb
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=15s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["genodb"]
# A container must listen on all its addresses. Until `genodb token create` has made a token, anyone is let in,
# so publish the port on the host's loopback only.
CMD ["serve", "--host", "0.0.0.0", "--no-auth", "--allow-host", "localhost"]
