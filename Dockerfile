FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/pepladder && /opt/pepladder/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/pepladder /opt/pepladder
# A new volume takes its owner from the folder that it covers.
RUN useradd --create-home --uid 10001 pepladder && install -d -o pepladder /data /cache
ENV PATH=/opt/pepladder/bin:$PATH \
    PEPLADDER_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/cache \
    XDG_CACHE_HOME=/cache
USER 10001
WORKDIR /data
EXPOSE 8000 5555
CMD ["pepladder", "serve", "--host", "0.0.0.0"]
