import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse, stringify } from 'yaml';
import { Daemon, freePort, HOST } from '../../deploy/local/index.ts';
import { scratch } from '../support/index.ts';

const VARIABLES = { namespace: '.*', stream: '.*', window: '1h', __rate_interval: '1m' };

const mountedAt = ({ volumes }, path: string): string => volumes.find(({ target }) => target === path).source;

/** Every query of every dashboard that Grafana is given, with its variables filled in. */
export function panelQueries(grafana): string[] {
  const provider = parse(
    readFileSync(mountedAt(grafana, '/etc/grafana/provisioning/dashboards/scoreline.yml'), 'utf8'),
  );
  const folder = mountedAt(grafana, provider.providers[0].options.path);
  return readdirSync(folder)
    .flatMap((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')).panels)
    .flatMap(({ targets = [] }) => targets)
    .map(({ expr }) => expr.replace(/\$(\w+)/g, (variable, name) => VARIABLES[name] ?? variable));
}

/** Prometheus on the compose service's files, but quicker, and with `addresses` in place of Docker's DNS. */
export async function startPrometheus(service, addresses: Record<string, string[]>) {
  const folder = scratch();
  cpSync(mountedAt(service, '/etc/prometheus/rules'), join(folder, 'rules'), { recursive: true });
  const config = parse(readFileSync(mountedAt(service, '/etc/prometheus/prometheus.yml'), 'utf8'));
  config.global = { scrape_interval: '2s', evaluation_interval: '2s' };
  config.scrape_configs = config.scrape_configs.map(({ dns_sd_configs: [dns] = [], ...job }) => {
    const target = dns ? `${dns.names[0]}:${dns.port}` : job.static_configs[0].targets[0];
    return { ...job, static_configs: [{ targets: addresses[target] }] };
  });
  writeFileSync(join(folder, 'prometheus.yml'), stringify(config));

  const address = `${HOST}:${await freePort()}`;
  const daemon = new Daemon({
    command: 'prometheus',
    args: [
      `--config.file=${folder}/prometheus.yml`,
      `--storage.tsdb.path=${folder}/data`,
      `--web.listen-address=${address}`,
    ],
    logFile: join(folder, 'log'),
    ready: /Server is ready/,
  });
  await daemon.start();
  onTestFinished(() => daemon.kill());

  const get = async (path: string) => {
    const { data, error } = await (await fetch(`http://${address}/api/v1/${path}`)).json();
    if (error) throw new Error(`${decodeURIComponent(path)}: ${error}`);
    return data;
  };
  return {
    rules: async () => (await get('rules')).groups.flatMap((group) => group.rules),
    /** The query's values, but for those that are no number. */
    values: async (query: string): Promise<number[]> =>
      (await get(`query?query=${encodeURIComponent(query)}`)).result
        .map(({ value }) => Number(value[1]))
        .filter(Number.isFinite),
  };
}
