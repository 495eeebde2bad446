import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { run } from '../../deploy/local/index.ts';
import { ROOT, scratch } from '../support/index.ts';
import { PATIENT, startContainer } from './container.ts';
import type { Image } from './image.ts';
import { helmBinary } from './tools.ts';

export const CHART = join(ROOT, 'helm/scoreline');

/** Runs helm on the chart with one of its value sets, away from any cluster or settings that this machine has. */
export async function helm(command: string[], valueSet: string, ...flags: string[]): Promise<string> {
  const values = join(CHART, `ci/${valueSet}-values.yaml`);
  const args = [...command, CHART, '--values', values, '--kube-version', '1.33.0', ...flags];
  return run(await helmBinary(), args, { env: { HOME: scratch() } });
}

export async function render(valueSet: string, ...flags: string[]) {
  const text = await helm(['template', 'ml'], valueSet, ...flags);
  // Kubernetes reads YAML 1.1.
  const manifests = parseAllDocuments(text, { version: '1.1' }).flatMap((document) => document.toJS() ?? []);
  const all = (kind: string) => manifests.filter((manifest) => manifest.kind === kind);
  const one = (kind: string, suffix: string) =>
    all(kind).find(({ metadata }) => metadata.name === `ml-scoreline-${suffix}`);
  return { manifests, all, one };
}

export interface Cluster {
  image: Image;
  chart: Awaited<ReturnType<typeof render>>;
  /** By name, and then by key. */
  secrets: Record<string, Record<string, string>>;
  /** The folder that stands for the claimed volume. */
  claim: string;
  addresses: Record<string, string>;
}

/** Does a kubelet's work for one of the Deployments: its volumes, its environment and its probes. */
export async function startPod({ image, chart, secrets, claim, addresses }: Cluster, service: string) {
  const { containers, volumes } = chart.one('Deployment', service).spec.template.spec;
  const [container] = containers;
  const secret = ({ name, key, optional = false }) =>
    secrets[name][key] ?? (optional ? undefined : expect.unreachable(`The Secret ${name} has no key ${key}`));

  const folderOf = (volume) => {
    if (volume.persistentVolumeClaim) return claim;
    const folder = join(scratch(), volume.name);
    mkdirSync(folder);
    const config =
      volume.configMap && chart.all('ConfigMap').find(({ metadata }) => metadata.name === volume.configMap.name);
    for (const [file, text] of Object.entries<string>(config?.data ?? {})) writeFileSync(join(folder, file), text);
    for (const { key, path } of volume.secret?.items ?? [])
      writeFileSync(join(folder, path), secret({ name: volume.secret.secretName, key }));
    return folder;
  };
  const mounts = Object.fromEntries(
    container.volumeMounts.map(({ name, mountPath }) => [
      mountPath,
      folderOf(volumes.find((volume) => volume.name === name)),
    ]),
  );
  const env = container.env
    .map(({ name, value, valueFrom }) => [name, value ?? secret(valueFrom.secretKeyRef)])
    .filter(([, value]) => value !== undefined);

  const pod = await startContainer(image, { args: container.args, env: Object.fromEntries(env), mounts, addresses });
  for (const { httpGet } of [container.startupProbe, container.livenessProbe, container.readinessProbe]) {
    expect(container.ports).toContainEqual({ name: httpGet.port, containerPort: image.port });
    await expect.poll(async () => (await pod.request(httpGet.path)).status, PATIENT).toBe(200);
  }
  return pod;
}
