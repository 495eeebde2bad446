import { withCleanup } from '../../libs/core/index.ts';
import { apiGuardOptions } from '../../libs/http/index.ts';
import { createApi } from '../api/api.ts';
import { ScorerService } from '../scorer/service.ts';
import { serveTrainer } from '../trainer/service.ts';
import { type Feed, folderFeed, kafkaFeed } from './demo/feed.ts';
import { payments } from './demo/payments.ts';
import { penguins } from './demo/penguins.ts';
import { echoExample, feedExample, installExample } from './demo/run.ts';
import { runService, type ServiceFlags } from './service.ts';

interface Flags extends ServiceFlags {
  readonly kafka?: boolean;
  readonly exampleOnly?: boolean;
}

export function devCommand(flags: Flags): Promise<void> {
  const guard = apiGuardOptions(flags.host, flags.insecure ?? false);
  return runService(flags, 'text', (service) =>
    withCleanup(async (defer) => {
      const feeds: Feed[] = [];
      for (const example of [penguins, payments]) {
        const feed = await (flags.kafka ? kafkaFeed : folderFeed)(service, example);
        defer(() => feed.close());
        feeds.push(feed);
      }
      const install = async (): Promise<void> => {
        for (const feed of feeds) await installExample(service, feed);
      };
      if (flags.exampleOnly) {
        await install();
        await Promise.all(feeds.map((feed) => feedExample(service, feed)));
        return;
      }

      const url = await service.listen(await createApi({ ...service, guard }));
      await install();
      service.logger.info({}, `\nOpen ${url} for the console, or ${url}/docs for the API. Ctrl-C stops it.\n`);
      const failed = new AbortController();
      const shared = { ...service, signal: AbortSignal.any([service.signal, failed.signal]) };
      const scorer = new ScorerService({ ...shared, files: [] });
      const parts = [
        serveTrainer({ ...shared, concurrency: 1 }),
        scorer.run(),
        ...feeds.flatMap((feed) => [feedExample(shared, feed), echoExample(shared, feed, scorer)]),
      ];
      await Promise.all(parts.map((part) => part.catch((error: unknown) => failed.abort(error))));
      failed.signal.throwIfAborted();
    }),
  );
}
