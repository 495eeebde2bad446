import { withCleanup } from '../../libs/core/index.ts';
import { apiGuardOptions } from '../../libs/http/index.ts';
import { createApi } from '../api/api.ts';
import { ScorerService } from '../scorer/service.ts';
import { serveTrainer } from '../trainer/service.ts';
import { echoExample, feedExample, folderFeed, installExample, kafkaFeed } from './example.ts';
import { runService, type ServiceFlags } from './service.ts';

interface Flags extends ServiceFlags {
  readonly kafka?: boolean;
  readonly exampleOnly?: boolean;
}

export function devCommand(flags: Flags): Promise<void> {
  const guard = apiGuardOptions(flags.host, flags.insecure ?? false);
  return runService(flags, 'text', (service) =>
    withCleanup(async (defer) => {
      const feed = flags.kafka ? await kafkaFeed(service) : await folderFeed(service);
      defer(() => feed.close());
      if (flags.exampleOnly) {
        await installExample(service, feed);
        return feedExample(service, feed);
      }

      const url = await service.listen(await createApi({ ...service, guard }));
      await installExample(service, feed);
      service.logger.info({}, `\nOpen ${url} for the console, or ${url}/docs for the API. Ctrl-C stops it.\n`);
      const failed = new AbortController();
      const shared = { ...service, signal: AbortSignal.any([service.signal, failed.signal]) };
      const scorer = new ScorerService({ ...shared, files: [] });
      const parts = [
        serveTrainer({ ...shared, concurrency: 1 }),
        scorer.run(),
        feedExample(shared, feed),
        echoExample(shared, feed, scorer),
      ];
      await Promise.all(parts.map((part) => part.catch((error: unknown) => failed.abort(error))));
      failed.signal.throwIfAborted();
    }),
  );
}
