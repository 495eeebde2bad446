import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { run } from '../../deploy/local/index.ts';
import { ROOT } from '../support/index.ts';
import { projectFiles, readProjectFile } from '../support/project-files.ts';
import { loadCompose } from './compose.ts';

test('the compose file parses, with pinned images, a start order, and ports on loopback alone', {
  tags: ['needs-go'],
}, async () => {
  const { services } = await loadCompose();
  expect(Object.keys(services)).toEqual([
    'api',
    'demo',
    'grafana',
    'kafka',
    'prometheus',
    'redis',
    'scorer',
    'trainer',
  ]);
  for (const [name, { image, build, ports = [], volumes = [], depends_on = {}, healthcheck }] of Object.entries(
    services,
  )) {
    if (build) expect(existsSync(join(build.context, build.dockerfile)), name).toBe(true);
    else expect(image).toMatch(/:v?\d+\.\d+\.\d+/);
    if (build) expect(Object.keys(depends_on), name).toEqual(['kafka', 'redis']);
    for (const { condition } of Object.values(depends_on)) expect(condition, name).toBe('service_healthy');
    if (name !== 'demo') expect(healthcheck.test[0], name).toBe('CMD');
    for (const { host_ip } of ports) expect(host_ip, name).toBe('127.0.0.1');
    expect(volumes.filter(({ type, source }) => type === 'bind' && !existsSync(source))).toEqual([]);
  }
  // Either would make a second replica collide with the first.
  expect([services.scorer.ports, services.scorer.container_name]).toEqual([undefined, undefined]);
  const { command, volumes } = services.redis;
  expect(volumes).toMatchObject([{ type: 'volume', target: command[command.indexOf('--dir') + 1] }]);

  const [api] = parse(readProjectFile('deploy/prometheus.yml')).scrape_configs;
  expect(api.static_configs[0].targets).toEqual([`${services.api.environment.SCORELINE_ALLOWED_HOSTS}:8080`]);
});

test("promtool accepts Prometheus's configuration, and the rules pass their unit tests", {
  tags: ['needs-prometheus'],
}, async () => {
  const promtool = (...args) => run('promtool', args, { cwd: ROOT });
  expect(await promtool('check', 'config', '--syntax-only', 'deploy/prometheus.yml')).toContain('SUCCESS');
  const cases = projectFiles('deploy/rule-tests/*.yml');
  expect((await promtool('test', 'rules', ...cases)).match(/SUCCESS/g)).toHaveLength(cases.length);
});
