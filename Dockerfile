ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS base
# The processor to compile for. Left to itself numba takes the build machine's, and compiles again on any other.
ARG CPU=generic
ENV PATH=/opt/brink/bin:$PATH \
    BRINK_CACHE_DIR=/opt/brink/cache \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES=""


FROM base AS build
ENV PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
COPY requirements.txt ./
RUN python3 -m venv /opt/brink && pip install --no-cache-dir --only-binary :all: -r requirements.txt
COPY . ./
RUN pip install --no-cache-dir --no-deps . && pip check
# Compile the kernels of the installed package (-I: not the one in /src).
RUN python -I -c "from app.execution.warming import compile_all; compile_all()" && chmod -R a+rX /opt/brink/cache


FROM base
RUN useradd --uid 10001 --user-group --home-dir /var/lib/brink --shell /usr/sbin/nologin brink \
    && install -d -o brink -g brink /var/lib/brink
COPY --from=build /opt/brink /opt/brink
ENV BRINK_DATABASE_URL=sqlite:////var/lib/brink/brink.db \
    MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /var/lib/brink
EXPOSE 8000
# http.client, because urllib would send the probe to any proxy that the environment names.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "-I", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["brink"]
CMD ["serve", "--host", "0.0.0.0"]
