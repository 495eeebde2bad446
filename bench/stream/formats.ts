import { boostedTrees } from '../../test/support/passengers.ts';
import { type BenchOptions, type Section, target } from '../figures.ts';
import { type Entrant, measure, ratio, takeTurns, withServers } from './arena.ts';
import type { Format } from './codecs.ts';
import { Scoreline } from './scoreline.ts';
import { type Drain, drain } from './throughput.ts';
import { fillBacklog, writeTables } from './workload.ts';

const FORMATS: readonly (readonly [Format, string])[] = [
  ['json', 'JSON'],
  ['avro', 'Avro'],
  ['protobuf', 'Protobuf'],
];

/** The same records and the same model, from Kafka to Kafka, in each format. */
export function benchFormats(options: BenchOptions): Promise<Section> {
  options.progress('Starting Kafka and Redis, and filling the input topics');
  return withServers(async ({ topics, registry, folder }) => {
    const scoreline = new Scoreline(registry, writeTables(folder), folder);
    const model = await scoreline.train(boostedTrees(100, 6));
    const entrants: Entrant<Drain>[] = [];
    for (const [format, name] of FORMATS) {
      const backlog = await fillBacklog(topics, options.quick ? 100_000 : 500_000, 5, format);
      const contender = scoreline.contender(model, { format });
      entrants.push({
        name: `${name} in and out`,
        contender,
        results: [],
        run: () => drain(topics, backlog, contender),
      });
    }
    const [json, ...others] = entrants;
    // The broker is a JVM, and whoever went first would pay for its warm-up.
    if (!options.quick) await json.run();
    await takeTurns(options, entrants);
    return {
      measures: [
        measure('Records a second', 'recordsPerSecond', entrants),
        measure('CPU a record, µs', 'cpuMicrosPerRecord', entrants),
      ],
      targets: others.map((other) =>
        target(`Records a second, ${other.name} over JSON`, ratio('recordsPerSecond', other, json), 'at least', 1),
      ),
    };
  });
}
