# From the top of the repository: docker build --file docker/Dockerfile --tag clarsta .

FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alembic alembic
COPY clarsta_core clarsta_core
COPY service service
RUN python -m venv --without-pip /opt/clarsta \
    && python -m pip --python /opt/clarsta install --constraint constraints.txt ".[postgres]" --no-cache-dir

FROM python:3.11-slim
COPY --from=build /opt/clarsta /opt/clarsta
# A new volume takes its owner from this folder.
RUN install -d -m 700 -o 10001 -g 10001 /data
# Other machines can reach the server, so it refuses everybody until there is a key.
ENV PATH=/opt/clarsta/bin:$PATH \
    CLARSTA_HOST=0.0.0.0 \
    CLARSTA_PORT=8000 \
    CLARSTA_REQUIRE_KEYS=true \
    CLARSTA_DATABASE=sqlite:////data/clarsta.db
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=15s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', os.environ['CLARSTA_PORT']); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
CMD ["clarsta", "serve"]
