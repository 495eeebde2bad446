# Build from the project's root: docker build -f deploy/Dockerfile -t scoreline .
ARG NODE_IMAGE=node:24.21.0-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY libs libs
COPY services services
RUN npm run build -- --declaration false \
 && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
 && chmod +x dist/services/cli/main.js \
 && mkdir bin data \
 && ln -s ../dist/services/cli/main.js bin/scoreline

FROM ${NODE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/bin bin
COPY --from=build --chown=1000:1000 /app/data /data
COPY package.json ./
COPY services/console/static services/console/static
COPY examples examples

ENV NODE_ENV=production PATH=/app/bin:$PATH SCORELINE_HOST=0.0.0.0 SCORELINE_DATA_DIR=/data
# The base image's "node" user, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
EXPOSE 8080
# No shell and no npm in between: Node itself gets SIGTERM, and commits the batch in hand before it exits.
ENTRYPOINT ["scoreline"]
CMD ["--help"]
