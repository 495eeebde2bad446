import { join } from 'node:path';
import { PEERS, python, runPython } from '../../test/support/python.ts';
import { type Contender, PARTITIONS, type Sweep, type Tables } from './contender.ts';

const SCRIPT = join(import.meta.dirname, 'peers/python_loop.py');
const REQUIREMENTS = ['confluent-kafka==2.16.1', 'orjson', PEERS.boosters[0]];

export async function pythonPeer(tables: Tables, folder: string): Promise<Sweep> {
  const interpreter = await python(REQUIREMENTS);
  const model = join(folder, 'booster.ubj');
  const expected: number[] = JSON.parse(
    await runPython(REQUIREMENTS, SCRIPT, { args: ['train', JSON.stringify({ ...tables, model })] }),
  );

  const contender = (processes: number, batch: number, waitMs: number, lingerMs: number): Contender => ({
    settings: `${processes} process${processes > 1 ? 'es' : ''}, batches of ${batch} or ${waitMs} ms, linger ${lingerMs} ms`,
    expected,
    command: (job) => ({
      argv: [
        interpreter,
        SCRIPT,
        'score',
        JSON.stringify({
          ...job,
          model,
          partitions: PARTITIONS,
          processes,
          batch,
          waitSeconds: waitMs / 1000,
          lingerMs,
        }),
      ],
      env: { OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' },
    }),
  });
  return {
    throughput: [contender(2, 20_000, 100, 20), contender(2, 5000, 100, 5), contender(3, 10_000, 100, 20)],
    latency: [contender(1, 5000, 1, 5), contender(1, 5000, 1, 0), contender(1, 5000, 5, 5), contender(2, 5000, 1, 5)],
  };
}
