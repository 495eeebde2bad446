import { counted, ScorelineError } from '../../libs/core/index.ts';
import { isCheckpointed, streamSpecSchema } from '../../libs/engine/index.ts';
import { createLogger, tuneHeapForStreams } from '../../libs/process/index.ts';
import { readSpec } from '../../libs/spec/index.ts';
import { runOnWorkers } from '../scorer/run.ts';
import { type OutputFlags, printResult } from './output.ts';
import { exitSoon, shutdownSignal } from './shutdown.ts';

interface Flags extends OutputFlags {
  readonly registry: string;
  readonly brokers: string;
  readonly workers: number;
  readonly once?: boolean;
  readonly reset?: boolean;
}

export async function runCommand(path: string, flags: Flags): Promise<void> {
  tuneHeapForStreams();
  const signal = shutdownSignal();
  const { value: spec, baseDir } = await readSpec(path, streamSpecSchema);
  const { registry, brokers, once = false, reset = false } = flags;
  if (reset && !isCheckpointed(spec))
    throw new ScorelineError(
      'BAD_USAGE',
      "--reset applies to files and running aggregates. Kafka keeps this stream's position: reset its group's offsets, or give it another name.",
    );

  const totals = await runOnWorkers({ spec, baseDir, registry, brokers, once, reset }, flags.workers, signal).finally(
    exitSoon,
  );
  if (flags.json) printResult(flags, { json: totals, text: '' });
  const [read, written, dropped] = [totals.in, totals.out, totals.dropped].map((count) =>
    count.toLocaleString('en-US'),
  );
  createLogger('text').info(
    {},
    `${spec.name}: ${read} read, ${written} written, ${dropped} dropped, ${counted(totals.dead, 'dead letter')}`,
  );
}
