FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/netmgr \
    && /opt/netmgr/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[postgres,topohub]"

FROM python:3.11-slim
COPY --from=build /opt/netmgr /opt/netmgr
RUN useradd --uid 10001 --create-home --home-dir /var/lib/netmgr netmgr
USER 10001
WORKDIR /var/lib/netmgr
ENV PATH=/opt/netmgr/bin:$PATH
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8080/healthz', timeout=8)"]
ENTRYPOINT ["netmgr"]
CMD ["demo", "--listen", "0.0.0.0:8080"]
