import { QueueSource } from '../../../../libs/connectors/index.ts';
import type { Model } from '../../../../libs/ml/index.ts';
import { publishModel } from '../../../../libs/models/index.ts';
import { scratch } from '../../../support/index.ts';
import { eventually, registryIn, startStream } from '../../../support/streams.ts';

/** A folder with a registry, in which `m` is the model. */
export async function withModel(model: Model) {
  const folder = scratch();
  const registry = await registryIn(folder);
  const publish = (next: Model, alias = 'champion') => publishModel(registry, 'm', next, { alias, force: true });
  await publish(model);

  const start = async (spec: object, options = {}) => {
    const source = 'source' in spec ? undefined : new QueueSource();
    const running = await startStream(folder, { model: 'm', ...spec }, { registry, source, ...options });
    const results = () => running.batches.flat();
    /** Sends a record for each customer, and gives the values of those that are scored. */
    const score = async (...customers: string[]) => {
      const [before, dead] = [results().length, running.letters.length];
      source.push(customers.map((customer) => ({ customer })));
      await eventually(() => results().length + running.letters.length).toBe(before + dead + customers.length);
      return results()
        .slice(before)
        .map(({ values }) => values);
    };
    return { ...running, results, score };
  };
  return { folder, publish, start };
}
