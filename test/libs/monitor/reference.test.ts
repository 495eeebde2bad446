import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { silentLogger } from '../../../libs/core/index.ts';
import { parseStreamSpec } from '../../../libs/engine/spec/stream.ts';
import { createServer } from '../../../libs/http/server.ts';
import {
  createMetrics,
  DRIFT_MIN_SAMPLES,
  DRIFT_THRESHOLD,
  DRIFT_WINDOW_MS,
  METRIC_FAMILIES,
  SHARE_FLOOR,
} from '../../../libs/monitor/index.ts';
import { REDIS_SETTINGS } from '../../../libs/redis/index.ts';
import { openRegistry } from '../../../libs/registry/index.ts';
import { ModelCache } from '../../../services/api/model-cache.ts';
import { ApiTables } from '../../../services/api/tables.ts';
import { createProgram } from '../../../services/cli/program.ts';
import { serveTrainer } from '../../../services/trainer/service.ts';
import { MINUTE } from '../../support/customers.ts';
import { ROOT, scratch } from '../../support/index.ts';
import { projectFiles, readProjectFile } from '../../support/project-files.ts';

const groups = projectFiles('helm/scoreline/files/rules/*.yml').flatMap((file) => parse(readProjectFile(file)).groups);
const rules = groups.flatMap((group) => group.rules);

/** The metrics that are not a stream's, as the services register them. */
async function serviceMetrics() {
  const metrics = createMetrics('');
  const options = { metrics, logger: silentLogger, dataDir: scratch() };
  await createServer({ ...options, guard: {} }).close();
  const registry = await openRegistry(scratch(), options);
  new ModelCache(registry, silentLogger, new ApiTables(silentLogger, metrics), metrics);
  await serveTrainer({ ...options, registry, brokers: '', concurrency: 1, signal: AbortSignal.abort() });
  await registry.close();
  return metrics
    .getMetricsAsArray()
    .filter(({ name }) => name.startsWith('scoreline_'))
    .map(({ name, type, help, labelNames }) => ({ name, type, help, labels: labelNames }));
}

function table(families) {
  const code = (text) => `\`${text}\``;
  const rows = families.map(({ name, type, labels, help }) => [code(name), type, labels.map(code).join(', '), help]);
  return [['Metric', 'Type', 'Labels', 'Meaning'], Array(4).fill('---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

test('docs/metrics.md lists every metric', async () => {
  const sections = Object.entries(METRIC_FAMILIES).map(([title, families]) => `## ${title}\n\n${table(families)}`);
  const page = `# Metrics

<!-- Generated from the metrics' declarations. Rewrite it with \`npx vitest run test/libs/monitor -u\`. -->

Every service gives Prometheus metrics at \`/metrics\`, with no token. [Operations](operations.md) covers the alerts that
are built on them.

All but those under [Services](#services) come from scorers, and also have the label \`stream\`. \`role\` is \`primary\`,
\`canary\` or \`shadow\`, and \`of\` is \`input\` or \`prediction\`. No label holds a value from a record or a request, and the
series of a stream or a version go when it does. Counters add up across replicas unless their row says otherwise.
Versions with the same windows share one [history](history.md), which is listed under one of them.

${sections.join('\n\n')}

## Services

${table(await serviceMetrics())}

Each service also has prom-client's \`process_*\` and \`nodejs_*\` metrics: CPU, memory, garbage collection and the event loop.
`;
  await expect(page).toMatchFileSnapshot(join(ROOT, 'docs/metrics.md'));
});

test("the drift rules have the library's window, floor, least sample and threshold", () => {
  const text = groups
    .find(({ name }) => name === 'scoreline-drift')
    .rules.map(({ expr }) => expr)
    .join('\n');
  const numbers = (pattern) => [...new Set([...text.matchAll(pattern)].map(([, number]) => Number(number)))];
  expect(numbers(/\[(\d+)m\]/g)).toEqual([DRIFT_WINDOW_MS / MINUTE]);
  expect(numbers(/clamp_min\([\w:]+, ([\d.]+)\)/g)).toEqual([SHARE_FLOOR]);
  expect(numbers(/>= (\d+)/g)).toEqual([DRIFT_MIN_SAMPLES]);
  expect(numbers(/psi\S* > ([\d.]+)/g)).toEqual([DRIFT_THRESHOLD]);
});

test('every alert has an entry in the operations page, and a case in which it fires', () => {
  const alerts = rules.flatMap(({ alert }) => alert ?? []).sort();
  const entries = readProjectFile('docs/operations.md').match(/(?<=^### )Scoreline\w+/gm);
  const fired = projectFiles('deploy/rule-tests/*.yml')
    .flatMap((file) => parse(readProjectFile(file)).tests)
    .flatMap(({ alert_rule_test = [] }) => alert_rule_test.filter(({ exp_alerts }) => exp_alerts));
  expect(entries.sort()).toEqual(alerts);
  expect([...new Set(fired.map(({ alertname }) => alertname))].sort()).toEqual(alerts);
});

test('the operations page names every variable that is read but those of the logins page, and no other', () => {
  const variablesIn = (text) => [...new Set(text.match(/\bSCORELINE_[A-Z_]*[A-Z]\b/g))].sort();
  const source = projectFiles('{libs,services}/**/*.ts').map(readProjectFile).join('\n');
  // The names of these are put together from parts.
  const redis = REDIS_SETTINGS.map((name) => `SCORELINE_REDIS_${name}`).join(' ');
  const read = variablesIn(source.replace("'SCORELINE_REDIS'", redis));
  const named = variablesIn(readProjectFile('docs/operations.md'));
  // The logins page gives most of its variables without their prefix, which the source also has by itself.
  const logins = readProjectFile('docs/logins.md');
  const isLogin = (name) => name.startsWith('SCORELINE_KAFKA') && logins.includes(name.replace('SCORELINE_KAFKA_', ''));
  expect(named).toEqual(read.filter((name) => named.includes(name) || !isLogin(name)));
});

test("the operations page lists the services' flags, and its stream spec is valid", () => {
  const page = readProjectFile('docs/operations.md');
  const { commands } = createProgram().commands.find((command) => command.name() === 'serve');
  const flags = new Set(commands.flatMap(({ options }) => options.map(({ long }) => long)));
  expect(new Set(page.match(/(?<=^\| `)--[\w-]+/gm))).toEqual(flags);
  expect(parseStreamSpec(/```yaml\n(.*?)```/s.exec(page)[1]).labels.on).toBe('customerId');
});
