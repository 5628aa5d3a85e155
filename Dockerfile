FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/headhaul \
    && /opt/headhaul/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[dask]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home headhaul
COPY --from=build /opt/headhaul /opt/headhaul
# numba ignores a cache that it cannot write to, so the cache is the user's and the code is root's.
ENV PATH=/opt/headhaul/bin:$PATH NUMBA_CACHE_DIR=/home/headhaul/.kernels PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/headhaul
RUN ["python", "-m", "app.precompile"]

EXPOSE 8000
# Not /readyz: a new installation has no plan yet, and a restart would not give it one.
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client; c = http.client.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["headhaul", "serve", "--host", "0.0.0.0", "--port", "8000"]
