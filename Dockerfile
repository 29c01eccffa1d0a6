FROM python:3.12-slim AS build
WORKDIR /src
RUN python -m venv /opt/retrolib
# The dependencies get a layer of their own, which outlives changes to the source.
COPY requirements.txt ./
RUN /opt/retrolib/bin/pip install --no-cache-dir -r requirements.txt
COPY . .
RUN /opt/retrolib/bin/pip install --no-cache-dir --no-deps .

FROM python:3.12-slim
COPY --from=build /opt/retrolib /opt/retrolib
# Numba keys its cache on the processor, so kernels built for the builder's would be compiled again on most hosts.
# It also passes over a cache that it cannot write to, so the cache belongs to the user who serves.
ENV PATH=/opt/retrolib/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/home/retrolib/kernels \
    PYTHONUNBUFFERED=1
RUN useradd --create-home --uid 10001 retrolib
USER 10001
WORKDIR /home/retrolib
# The command is run too, so that an image which cannot start fails to build.
RUN retrolib --version && python -m retrolib.ui.compiling

EXPOSE 8501
# http.client takes no notice of proxy settings, which would send this check out of the container.
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8501, timeout=5); c.request('GET', '/_stcore/health'); sys.exit(c.getresponse().status != 200)"]
CMD ["retrolib", "app", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
