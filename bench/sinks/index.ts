import { run } from '../../deploy/local/index.ts';
import { withCleanup } from '../../libs/core/index.ts';
import { DATABASES, type DatabaseServer } from '../../test/support/databases.ts';
import { boostedTrees } from '../../test/support/passengers.ts';
import { type BenchOptions, type Figure, figure, type Section, target } from '../figures.ts';
import { type Servers, withServers } from '../stream/arena.ts';
import type { Backlog } from '../stream/audit.ts';
import { type Published, Scoreline } from '../stream/scoreline.ts';
import { fillBacklog, writeTables } from '../stream/workload.ts';

const TABLE = 'scores';

interface Workload extends Servers {
  readonly scoreline: Scoreline;
  readonly model: Published;
  readonly backlog: Backlog;
}

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** With the server's own client: every record has a row, and a sample has the right probability. */
async function audit(server: DatabaseServer, { backlog, model }: Workload): Promise<void> {
  const count = Number(await server.sql(`SELECT count(*) FROM ${TABLE}`));
  if (count !== backlog.distinct) throw new Error(`The table has ${count} rows, not ${backlog.distinct}`);
  const sample = `SELECT probability FROM ${TABLE} WHERE "PassengerId" < ${model.expected.length} ORDER BY "PassengerId"`;
  const found = (await server.sql(sample)).split('\n').map((line) => JSON.parse(line)[1]);
  if (String(found) !== String(model.expected)) throw new Error('The table has other probabilities than `score` gives');
}

async function measure(name: string, server: DatabaseServer, workload: Workload, options: BenchOptions) {
  const { scoreline, model, backlog, topics, folder } = workload;
  const spec = { guarantee: undefined, sink: { type: 'sql', connection: 'bench', table: TABLE } };
  const env = { ...process.env, SCORELINE_CONNECTION_BENCH: server.url() };
  const stream = async (output: string): Promise<number> => {
    const job = { brokers: topics.brokers, input: backlog.topic, output, folder };
    const [command, ...args] = scoreline.contender(model, { spec }).command(job).argv;
    const seconds = await secondsOf(() => run(command, [...args, '--once'], { env }));
    await audit(server, workload);
    return backlog.distinct / seconds;
  };
  const [fresh, replaced]: number[][] = [[], []];
  for (let round = 1; round <= options.runs; round++) {
    fresh.push(await stream(`${name}-new-${round}`.toLowerCase()));
    replaced.push(await stream(`${name}-again-${round}`.toLowerCase()));
    await server.sql(`DROP TABLE ${TABLE}`);
    options.progress(`Run ${round} of ${options.runs}, ${name}: ${Math.round(fresh[round - 1])} new rows a second`);
  }
  return [figure(name, fresh, 'new rows'), figure(name, replaced, 'the same ids again')];
}

/** Kafka to a table, through the standard model. */
export function benchSinks(options: BenchOptions): Promise<Section> {
  options.progress('Starting Kafka and Redis, training, and filling the input topic');
  return withServers(async (servers) => {
    const scoreline = new Scoreline(servers.registry, writeTables(servers.folder), servers.folder);
    const model = await scoreline.train(boostedTrees(100, 6));
    const backlog = await fillBacklog(servers.topics, options.quick ? 100_000 : 600_000, 1);
    const figures: Figure[] = [];
    for (const [name, start] of Object.entries(DATABASES)) {
      await withCleanup(async (defer) => {
        const server = await start();
        defer(server.stop);
        figures.push(...(await measure(name, server, { ...servers, scoreline, model, backlog }, options)));
      });
    }
    return {
      measures: [{ name: 'Rows a second, from Kafka into a table', figures }],
      targets: [target('New rows a second into PostgreSQL', figures[0].median, 'at least', 50_000)],
      notes: [
        "Each time is of a whole `run --once`, with its start. The broker and the database share the machine, and the database's commits are durable.",
      ],
    };
  });
}
