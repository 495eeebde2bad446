import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { quote, ScorelineError, untilAborted } from '../../libs/core/index.ts';
import { type StreamSpec, streamSpecSchema } from '../../libs/engine/index.ts';
import { apiGuardOptions, createServer } from '../../libs/http/index.ts';
import { readSpec, type SpecFile } from '../../libs/spec/index.ts';
import { ScorerService } from '../scorer/service.ts';
import { runService, type ServiceFlags } from './service.ts';

/** A trainer and a scorer serve only probes and metrics, which are public, under any host name. */
const PROBES_ONLY = { hosts: 'any' } as const;

export function apiCommand(flags: ServiceFlags & { readonly tables?: string }): Promise<void> {
  const guard = apiGuardOptions(flags.host, flags.insecure ?? false);
  return runService(flags, 'json', async (service) => {
    const { createApi } = await import('../api/api.ts');
    const { readBindings } = await import('../api/tables.ts');
    const bindings = flags.tables ? await readBindings(flags.tables, flags.brokers) : undefined;
    await service.listen(await createApi({ ...service, guard, bindings }));
    await untilAborted(service.signal);
  });
}

export function trainerCommand(flags: ServiceFlags & { readonly concurrency: number }): Promise<void> {
  return runService(flags, 'json', async (service) => {
    const { serveTrainer } = await import('../trainer/service.ts');
    await service.listen(createServer({ ...service, guard: PROBES_ONLY, ready: () => service.registry.ping() }));
    await serveTrainer({ ...service, concurrency: flags.concurrency });
  });
}

async function readStreams(paths: readonly string[]): Promise<SpecFile<StreamSpec>[]> {
  const files: SpecFile<StreamSpec>[] = [];
  for (const path of paths) {
    const inside = await readdir(path).catch(() => undefined);
    for (const file of inside
      ?.filter((name) => /^[^.].*\.(?:ya?ml|json)$/i.test(name))
      .map((name) => join(path, name)) ?? [path]) {
      const spec = await readSpec(file, streamSpecSchema);
      if (files.some(({ value }) => value.name === spec.value.name))
        throw new ScorelineError(
          'BAD_SPEC',
          `${spec.locate(['name'])}: another file has a stream named ${quote(spec.value.name)}`,
        );
      files.push(spec);
    }
  }
  return files;
}

export async function scorerCommand(paths: readonly string[], flags: ServiceFlags): Promise<void> {
  const files = await readStreams(paths);
  await runService(flags, 'json', async (service) => {
    const scorer = new ScorerService({ ...service, files });
    await service.listen(createServer({ ...service, guard: PROBES_ONLY, ready: () => scorer.checkReady() }));
    await scorer.run();
  });
}
