import {
  auditBatchTotals,
  auditLedger,
  auditRecords,
  auditRunningTotals,
  auditWindows,
  type StateAudit,
} from './audit.ts';
import { LANES } from './input.ts';
import type { World } from './world.ts';

export interface Kind {
  input: 'topic' | 'folder';
  /** Scorers share a group's partitions, or all but one stand by. A new learner supersedes the old one. */
  crew: 'group' | 'standby' | 'learner';
  /** The keys of its spec, besides the name, the trigger and the ends. */
  spec: object;
  /** The pipeline of a model to score with. Its input's files are then removed soon after they are read. */
  stages?: object[];
  audit(inputs: number[], world: World): Promise<StateAudit> | StateAudit;
}

/** The largest `n` is how the harness sees progress, in records and groups alike. */
const aggregate = { groupBy: [`n % ${LANES} AS lane`], columns: { rows: 'count(*)', total: 'sum(n)', n: 'max(n)' } };

const copy = { spec: {}, audit: (inputs, world) => auditRecords(inputs, world.results()) };

const running = (outputMode: string): Kind => ({
  input: 'topic',
  crew: 'standby',
  spec: { aggregate, outputMode },
  audit: (inputs, world) => auditRunningTotals(inputs, world.results()),
});

const inLane = `PARTITION BY n % ${LANES} ORDER BY n`;
const windows = {
  nth: `row_number() OVER (${inLane})`,
  total: `sum(n) OVER (${inLane} ROWS UNBOUNDED PRECEDING)`,
  near: `count(*) OVER (${inLane} RANGE 1000 PRECEDING)`,
};

export const KINDS = {
  'kafka-to-files': { input: 'topic', crew: 'group', ...copy },
  'batch-totals': {
    input: 'topic',
    crew: 'group',
    spec: { aggregate },
    audit: (inputs, world) => auditBatchTotals(inputs, world.results()),
  },
  'complete-totals': running('complete'),
  'updated-totals': running('update'),
  learner: {
    input: 'topic',
    crew: 'learner',
    spec: {
      stages: [
        { type: 'VectorAssembler', inputCols: ['n'], outputCol: 'features' },
        { type: 'StreamingKMeans', k: 2, initialCenters: [[0], [1]] },
      ],
      publish: { every: '500ms', alias: 'champion', retain: 3 },
    },
    audit: async (inputs, world) => auditLedger(inputs, await world.champion()),
  },
  'files-to-files': { input: 'folder', crew: 'standby', ...copy },
  'windowed-files': {
    input: 'folder',
    crew: 'standby',
    stages: [
      { type: 'WithColumn', columns: windows },
      { type: 'VectorAssembler', inputCols: Object.keys(windows), outputCol: 'features' },
      { type: 'LinearRegression', labelCol: 'label' },
    ],
    spec: { select: ['n', ...Object.keys(windows)] },
    audit: (inputs, world) => auditWindows(inputs, world.results()),
  },
} satisfies Record<string, Kind>;

export type StateRound = keyof typeof KINDS;
