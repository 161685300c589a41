FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --system --create-home --uid 10001 stormtail \
    && install --directory --owner stormtail /data /cache

USER stormtail
WORKDIR /data
ENV STORMTAIL_DATA_DIR=/data STORMTAIL_CACHE_DIR=/cache PYTHONUNBUFFERED=1
EXPOSE 8000
ENTRYPOINT ["stormtail"]
CMD ["serve", "--host", "0.0.0.0"]
