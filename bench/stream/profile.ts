import { readFileSync } from 'node:fs';

interface CpuProfile {
  readonly nodes: readonly { id: number; callFrame: { functionName: string; url: string }; children?: number[] }[];
  readonly samples: readonly number[];
  readonly timeDeltas: readonly number[];
}

export const MONITORING = 'Metrics, drift and live accuracy';
const OTHER = 'The loop, and Node itself';

/** A sample goes to the innermost step on its stack, but whatever monitoring calls counts as monitoring. */
const STEPS: readonly (readonly [name: string, matches: RegExp])[] = [
  [MONITORING, /libs\/monitor\/|engine\/(\w+\/)?(observer|labels|status)\.js/],
  [
    'Reading Kafka batches',
    /kafka\/(source|batch|client\/(consumer\/|fetch\/fetcher)|protocol\/records\/(scan-log|read-records))/,
  ],
  ['Decoding JSON', /formats\/json\/(decode|scanner)/],
  ['Feature stages', /ml\/pipeline\//],
  ['Trees', /ml\/(stages\/)?trees\//],
  ['Encoding JSON', /formats\/json\/encode/],
  ['Writing Kafka batches', /kafka\/(sink|dead-letters|partitioner|topic-writer|protocol\/records\/write-)/],
  ['Sockets and transactions', /kafka\/client\/producer\/|kafkajs\//],
  ['Garbage collection', /^\(garbage collector\)/],
];

/** The microseconds of the main thread in each step, from a file that `node --cpu-prof` wrote. Idle time is left out. */
export function microsByStep(path: string): Map<string, number> {
  const { nodes, samples, timeDeltas }: CpuProfile = JSON.parse(readFileSync(path, 'utf8'));
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const stepOf = new Map<number, string>();
  const assign = (id: number, outer: string): void => {
    const { callFrame, children = [] } = byId.get(id) ?? nodes[0];
    if (callFrame.functionName === '(idle)') return;
    const own = STEPS.find(([, matches]) => matches.test(callFrame.url || callFrame.functionName))?.[0];
    const step = outer === MONITORING ? outer : (own ?? outer);
    stepOf.set(id, step);
    for (const child of children) assign(child, step);
  };
  assign(nodes[0].id, OTHER);

  const totals = new Map([...STEPS.map(([name]) => name), OTHER].map((name) => [name, 0]));
  for (const [index, id] of samples.entries()) {
    const step = stepOf.get(id);
    if (step) totals.set(step, (totals.get(step) ?? 0) + timeDeltas[index]);
  }
  return totals;
}
