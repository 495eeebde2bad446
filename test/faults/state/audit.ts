import { gunzipSync } from 'node:zlib';
import { LANES, laneOf } from './input.ts';

export interface StateAudit {
  inputs: number;
  lost: number;
  repeated: number;
  /** Records out of order in their lane, and times that a zombie put older state or totals in place of newer. */
  reordered: number;
  /** Totals or weights that the right number of records do not add up to. */
  wrong: number;
  invented: number;
}

interface Group {
  lane: number;
  rows: number;
  total: number;
}

const clean = (inputs: number[]): StateAudit => ({
  inputs: inputs.length,
  lost: 0,
  repeated: 0,
  reordered: 0,
  wrong: 0,
  invented: 0,
});

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);
const lanesOf = (inputs: number[]): number[][] =>
  Array.from({ length: LANES }, (_, lane) => inputs.filter((n) => laneOf(n) === lane));

function checkTotal(audit: StateAudit, inputs: number[], { rows, total }: Omit<Group, 'lane'>): void {
  audit.lost += Math.max(0, inputs.length - rows);
  audit.repeated += Math.max(0, rows - inputs.length);
  if (rows === inputs.length && total !== sum(inputs)) audit.wrong++;
}

/** Each input is there once, in the order of its lane. */
export function auditRecords(inputs: number[], records: { n: number }[]): StateAudit {
  const audit = clean(inputs);
  const [known, seen, latest] = [new Set(inputs), new Set<number>(), new Map<number, number>()];
  for (const { n } of records) {
    if (!known.has(n)) audit.invented++;
    else if (seen.has(n)) audit.repeated++;
    else if (n < latest.get(laneOf(n))) audit.reordered++;
    else latest.set(laneOf(n), n);
    seen.add(n);
  }
  return { ...audit, lost: inputs.filter((n) => !seen.has(n)).length };
}

/** As `auditRecords`, and each record's windows hold the records of its lane up to itself. */
export function auditWindows(inputs: number[], records: { n: number; nth; total; near }[]): StateAudit {
  const lanes = lanesOf(inputs);
  const wrong = records.filter(({ n, nth, total, near }) => {
    const past = lanes[laneOf(n)].filter((other) => other <= n);
    return nth !== past.length || total !== sum(past) || near !== past.filter((other) => other >= n - 1000).length;
  });
  return { ...auditRecords(inputs, records), wrong: wrong.length };
}

/** The groups of all the batches add up to the inputs. */
export function auditBatchTotals(inputs: number[], groups: Group[]): StateAudit {
  const audit = clean(inputs);
  for (const [lane, numbers] of lanesOf(inputs).entries()) {
    const own = groups.filter((group) => group.lane === lane);
    checkTotal(audit, numbers, { rows: sum(own.map(({ rows }) => rows)), total: sum(own.map(({ total }) => total)) });
  }
  return { ...audit, invented: groups.filter(({ lane }) => lane !== laneOf(lane)).length };
}

/** Each lane's last row is its total, and every row before is the total of its first records. */
export function auditRunningTotals(inputs: number[], groups: Group[]): StateAudit {
  const audit = clean(inputs);
  for (const [lane, numbers] of lanesOf(inputs).entries()) {
    const own = groups.filter((group) => group.lane === lane);
    checkTotal(audit, numbers, own.pop() ?? { rows: 0, total: 0 });
    const totals = [0];
    for (const n of numbers) totals.push(totals.at(-1) + n);
    audit.wrong += own.filter(({ rows, total }) => total !== totals[rows]).length;
  }
  return { ...audit, invented: groups.filter(({ lane }) => lane !== laneOf(lane)).length };
}

/** K-means that forgets nothing keeps a ledger: its weights count the rows learned, and its centres average them. */
export function auditLedger(inputs: number[], model: Buffer): StateAudit {
  const { stages } = JSON.parse(String(gunzipSync(model.subarray(model.indexOf('\n') + 1))));
  const { centers, weights } = stages.at(-1).state;
  const audit = clean(inputs);
  const total = Math.round(sum(weights.map((weight, at) => weight * centers[at][0])));
  checkTotal(audit, inputs, { rows: sum(weights), total });
  return audit;
}
