// @module-tag needs-go
// @module-tag needs-python
import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseStreamSpec, streamSpecSchema } from '../../libs/engine/spec/stream.ts';
import { VERSION } from '../../libs/process/version.ts';
import { scratch } from '../support/index.ts';
import { projectFiles, readProjectFile } from '../support/project-files.ts';
import { runPython } from '../support/python.ts';
import { helm, render } from './chart.ts';

const VALUE_SETS = projectFiles('helm/scoreline/ci/*').map((file) => /(\w+)-values/.exec(file)[1]);
/** Kubernetes' own schemas do not cover these. */
const CUSTOM_KINDS = ['ServiceMonitor', 'PrometheusRule', 'ScaledObject', 'TriggerAuthentication'];

async function schemaProblems(manifests): Promise<string[]> {
  const script = join(import.meta.dirname, 'validate_manifests.py');
  const input = JSON.stringify(manifests.filter(({ kind }) => !CUSTOM_KINDS.includes(kind)));
  return JSON.parse(await runPython(['kubernetes-validate==1.37.0'], script, { args: ['1.33'], input }));
}

const selects = (selector, labels) => Object.entries(selector).every(([key, value]) => labels[key] === value);

describe.each(VALUE_SETS)('with the %s values', (valueSet) => {
  test("the chart lints, and its manifests fit Kubernetes' schemas", async () => {
    expect(await helm(['lint', '--strict'], valueSet)).toContain('0 chart(s) failed');
    const { manifests, one } = await render(valueSet);
    const misspelt = { ...one('Service', 'api'), spec: { prots: [] } };
    expect(await schemaProblems([...manifests, misspelt])).toEqual([expect.stringContaining('prots')]);
  });

  test('each pod is restricted and bounded, and selected by its own Service and budget alone', async () => {
    const { all } = await render(valueSet);
    expect(all('Deployment')).toHaveLength(3);
    for (const { metadata, spec } of all('Deployment')) {
      expect(spec.template.spec).toMatchObject({
        automountServiceAccountToken: false,
        terminationGracePeriodSeconds: 60,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
        containers: [
          {
            securityContext: {
              allowPrivilegeEscalation: false,
              readOnlyRootFilesystem: true,
              capabilities: { drop: ['ALL'] },
            },
            resources: { requests: { cpu: expect.any(String) }, limits: { memory: expect.any(String) } },
          },
        ],
      });
      for (const kind of ['Deployment', 'Service', 'PodDisruptionBudget']) {
        const owners = all(kind).filter(({ spec: { selector } }) =>
          selects(selector.matchLabels ?? selector, spec.template.metadata.labels),
        );
        expect(
          owners.map((owner) => owner.metadata.name),
          kind,
        ).toEqual([metadata.name]);
      }
    }
  });
});

test.for([
  ['scorer.replica=3', /replica/],
  ['scorer.concurrency=3', /concurrency/],
  ['kafka.tls.enable=true', /enable/],
  ['kafak.brokers={a}', /kafak/],
  ['streams.penguins-live.modle=a', /modle/],
  ['terminationGracePeriodSeconds=10', /terminationGracePeriodSeconds/],
  ['connections.features.url=redis://redis', /url/],
  ['redis.url=', /Set redis.url/],
  ['redis.url=redis://:secret@redis', /holds credentials/],
  ['redis.tls.caSecret=authority', /must start with rediss/],
  ['auth.existingSecret=', /Set either auth.existingSecret/],
  ['kafka.sasl.mechanism=plain', /Set both kafka.sasl/],
  ['kafka.sasl.mechanism=oauthbearer', /Set both kafka.sasl.mechanism=oauthbearer/],
  ['kafka.sasl.oauth.tokenSecret=token', /Set both kafka.sasl.mechanism=oauthbearer/],
  ['kafka.sasl.mechanism=oauthbearer,kafka.sasl.existingSecret=user', /is for plain and SCRAM/],
  ['kafka.sasl.extensions.logicalCluster=lkc-1', /extensions needs/],
  ['kafka.sasl.mechanism=aws-msk-iam', /needs TLS/],
  ['kafka.sasl.mechanism=aws-msk-iam,kafka.tls.enabled=true,keda.enabled=true', /keda.triggerAuthentication/],
  ['schemaRegistry.oauth.scope=read', /need both tokenUrl and existingSecret/],
  ['schemaRegistry.oauth.tokenSecret=a,schemaRegistry.oauth.serviceAccountAudience=b', /only one of/],
  ['kafka.tls.caSecret=authority', /set kafka.tls.enabled/],
  ['ingress.enabled=true', /Set ingress.host/],
  ['keda.enabled=true,streams.penguins-live.source.type=file', /no lag to watch/],
])('--set %s is refused', async ([setting, message]) => {
  // The first line is the command, which repeats the setting.
  const refusal = await render('minimal', '--set', setting).then(
    () => '',
    (error) => error.message.replace(/.*/, ''),
  );
  expect(refusal).toMatch(message);
});

test("the chart has the product's version, and knows a stream's keys", () => {
  expect(parse(readProjectFile('helm/scoreline/Chart.yaml')).appVersion).toBe(VERSION);
  const { stream } = JSON.parse(readProjectFile('helm/scoreline/values.schema.json')).$defs;
  expect(['name', ...Object.keys(stream.properties)].sort()).toEqual(Object.keys(streamSpecSchema.shape).sort());
});

test.for(['minimal', 'full'])('the %s streams reach the scorer as they were written', async (valueSet) => {
  const { data } = (await render(valueSet)).one('ConfigMap', 'streams');
  const { streams } = parse(readProjectFile(`helm/scoreline/ci/${valueSet}-values.yaml`));
  for (const [name, spec] of Object.entries(streams))
    expect(parseStreamSpec(data[`${name}.yaml`])).toEqual(parseStreamSpec({ name, ...spec }));
});

test('a change of a stream rolls the scorers alone', async () => {
  const before = await render('minimal');
  const after = await render('minimal', '--set', 'streams.penguins-live.model=penguins/2');
  const changed = (service) =>
    JSON.stringify(before.one('Deployment', service)) !== JSON.stringify(after.one('Deployment', service));
  expect(['api', 'trainer', 'scorer'].filter(changed)).toEqual(['scorer']);
});

test('a change of its tables rolls the API, and a trainer gets a connection only if asked', async () => {
  const [before, after] = [await render('full'), await render('full', '--set', 'api.tables.islands.key=isle:{}x')];
  const pods = (chart) =>
    ['api', 'trainer', 'scorer'].map((service) => JSON.stringify(chart.one('Deployment', service)));
  expect(pods(before).map((pod, index) => pod !== pods(after)[index])).toEqual([true, false, false]);
  expect(pods(before).map((pod) => pod.includes('SCORELINE_CONNECTION_LIVE_FEATURES'))).toEqual([true, false, true]);
  const shared = await render('full', '--set', 'connections.live-features.trainer=true');
  for (const pod of pods(shared)) expect(pod).toContain('SCORELINE_CONNECTION_LIVE_FEATURES_TOKEN');
  expect(shared.one('Deployment', 'scorer').spec.template.spec.containers[0].env).toContainEqual({
    name: 'SCORELINE_CONNECTION_LIVE_FEATURES_SIGNING_SECRET',
    valueFrom: { secretKeyRef: { name: 'features', key: 'signing-secret', optional: true } },
  });
});

test('the pods that share a ReadWriteOnce volume are kept together, and no others', async () => {
  const together = async (valueSet) => {
    const pods = (await render(valueSet)).all('Deployment').map(({ spec }) => spec.template);
    const terms = pods.flatMap(
      ({ spec }) => spec.affinity?.podAffinity.requiredDuringSchedulingIgnoredDuringExecution ?? [],
    );
    return terms.map(({ labelSelector }) =>
      pods
        .filter(({ metadata }) => selects(labelSelector.matchLabels, metadata.labels))
        .map(({ spec }) => spec.containers[0].name),
    );
  };
  expect(await together('minimal')).toEqual(Array(2).fill(['api', 'trainer']));
  expect([await together('full'), await together('stateless')]).toEqual([[], []]);
});

test('a network policy lets clients reach the API alone, and with no peers lets no one in', async () => {
  const peers = async (valueSet) =>
    (await render(valueSet)).all('NetworkPolicy').map(({ spec }) => spec.ingress?.map(({ from }) => from.length));
  expect(await peers('full')).toEqual([[2], [1], [1]]);
  expect(await peers('stateless')).toEqual([undefined, undefined, undefined]);
});

test('the rules and dashboards are those that compose mounts', async () => {
  const { one, all } = await render('full');
  const groups = projectFiles('helm/scoreline/files/rules/*')
    .sort()
    .flatMap((file) => parse(readProjectFile(file)).groups);
  expect(one('PrometheusRule', 'rules').spec.groups).toEqual(groups);
  for (const name of ['streams', 'quality']) {
    const { data } = one('ConfigMap', `${name}-dashboard`);
    expect(data[`scoreline-${name}.json`].trim()).toBe(
      readProjectFile(`helm/scoreline/files/dashboards/${name}.json`).trim(),
    );
  }
  const { matchLabels } = one('ServiceMonitor', 'metrics').spec.selector;
  expect(all('Service').filter(({ metadata }) => selects(matchLabels, metadata.labels))).toHaveLength(3);
});

test("KEDA watches each consumer group with the scorers' credentials, and alone sets their number", async () => {
  const { one } = await render('full');
  const { triggers, scaleTargetRef } = one('ScaledObject', 'scorer').spec;
  const shared = { bootstrapServers: 'kafka:9093', lagThreshold: '2000000', sasl: 'scram_sha512', tls: 'enable' };
  expect(triggers.map(({ metadata }) => metadata)).toEqual([
    { ...shared, consumerGroup: 'penguin-scorers', topic: 'penguins', offsetResetPolicy: 'earliest' },
    { ...shared, consumerGroup: 'sightings', topic: 'north', offsetResetPolicy: 'latest' },
    { ...shared, consumerGroup: 'sightings', topic: 'south', offsetResetPolicy: 'latest' },
    { ...shared, consumerGroup: 'orders' },
  ]);
  const { metadata, spec } = one('TriggerAuthentication', 'scorer');
  expect(triggers[0].authenticationRef.name).toBe(metadata.name);
  expect(spec.secretTargetRef.map(({ parameter }) => parameter)).toEqual(['username', 'password', 'ca', 'cert', 'key']);
  expect(one('Deployment', 'scorer').metadata.name).toBe(scaleTargetRef.name);
  expect(one('Deployment', 'scorer').spec).not.toHaveProperty('replicas');
});

test('the settings of token logins reach a pod under the names that the product reads', async () => {
  const { containers, volumes } = (await render('oauth')).one('Deployment', 'scorer').spec.template.spec;
  const settingOf = ({ value, valueFrom }) => {
    if (valueFrom) return `${valueFrom.secretKeyRef.name}/${valueFrom.secretKeyRef.key}`;
    const mount = containers[0].volumeMounts.find(({ mountPath }) => mountPath === dirname(value));
    const { secret, projected } = volumes.find(({ name }) => name === mount?.name) ?? {};
    if (secret) return `${secret.secretName}/${secret.items.find(({ path }) => path === basename(value)).key}`;
    return projected?.sources[0].serviceAccountToken ?? value;
  };
  const env = Object.fromEntries(containers[0].env.map((variable) => [variable.name, settingOf(variable)]));
  expect(env).toMatchObject({
    SCORELINE_KAFKA_SASL_MECHANISM: 'oauthbearer',
    SCORELINE_KAFKA_SASL_EXTENSIONS: 'identityPoolId=pool-1,logicalCluster=lkc-1',
    SCORELINE_KAFKA_OAUTH_TOKEN_URL: 'https://login.example.com/token',
    SCORELINE_KAFKA_OAUTH_CLIENT_ID: 'oauth-client/client-id',
    SCORELINE_KAFKA_OAUTH_CLIENT_SECRET: 'oauth-client/client-secret',
    SCORELINE_KAFKA_OAUTH_SCOPE: 'read write',
    SCORELINE_KAFKA_OAUTH_AUDIENCE: 'kafka',
    SCORELINE_KAFKA_OAUTH_CA: 'authority/ca.crt',
    SCORELINE_SCHEMA_REGISTRY_TOKEN_FILE: { audience: 'schemas', path: 'token' },
    SCORELINE_SCHEMA_REGISTRY_LOGICAL_CLUSTER: 'lsrc-1',
    SCORELINE_SCHEMA_REGISTRY_IDENTITY_POOL_ID: 'pool-1',
    SCORELINE_SCHEMA_REGISTRY_TLS_CA: 'authority/ca.crt',
    SCORELINE_SCHEMA_REGISTRY_TLS_CERT: 'client/tls.crt',
    SCORELINE_SCHEMA_REGISTRY_TLS_KEY: 'client/tls.key',
  });
  expect(env).not.toHaveProperty('SCORELINE_KAFKA_USERNAME');
});

test("with MSK's IAM, KEDA signs for the same region, with the operator's own TriggerAuthentication", async () => {
  const sasl = 'kafka.sasl.mechanism=aws-msk-iam,kafka.sasl.awsRegion=eu-west-1,kafka.sasl.existingSecret=';
  const { one, all } = await render('full', '--set', `${sasl},keda.triggerAuthentication=own`);
  expect(one('ScaledObject', 'scorer').spec.triggers[0]).toMatchObject({
    metadata: { sasl: 'oauthbearer', saslTokenProvider: 'aws_msk_iam', awsRegion: 'eu-west-1' },
    authenticationRef: { name: 'own' },
  });
  expect(all('TriggerAuthentication')).toEqual([]);
  const [{ env }] = one('Deployment', 'scorer').spec.template.spec.containers;
  expect(env).toContainEqual({ name: 'SCORELINE_KAFKA_AWS_REGION', value: 'eu-west-1' });
});

test("the deployment page's values render", async () => {
  const file = join(scratch(), 'values.yaml');
  writeFileSync(file, /```yaml\n(.*?)```/s.exec(readProjectFile('docs/deployment.md'))[1]);
  const { one } = await render('minimal', '--values', file);
  expect(one('Deployment', 'api').spec.template.spec.containers[0].image).toBe(`team/scoreline:${VERSION}`);
});
