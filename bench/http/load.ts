import autocannon from 'autocannon';

export interface Workload {
  readonly url: string;
  /** One request for each row, sent in rotation. */
  readonly bodies: readonly string[];
  /** XGBoost's probability of the positive class, by row. */
  readonly expected: readonly number[];
  probabilityIn(reply: string): number;
}

export interface LoadRun {
  readonly requests: number;
  readonly requestsPerSecond: number;
  readonly latencyMs: { readonly p50: number; readonly p99: number };
}

const TOLERANCE = 1e-6;

/** Keeps `connections` requests in flight for `seconds`. Every answer is checked, and one wrong answer fails the run. */
export async function applyLoad(workload: Workload, connections: number, seconds: number): Promise<LoadRun> {
  const { url, bodies, expected, probabilityIn } = workload;
  let wrong: string | undefined;
  const requests = bodies.map((body, row) => ({
    method: 'POST' as const,
    headers: { 'content-type': 'application/json' },
    body,
    onResponse(status: number, reply: string): void {
      if (status !== 200 || !(Math.abs(probabilityIn(reply) - expected[row]) <= TOLERANCE))
        wrong ??= `row ${row} should give ${expected[row]}, but got ${status} ${reply}`;
    },
  }));

  // autocannon's own histogram holds whole milliseconds, which is too coarse.
  const latencies: number[] = [];
  let [first, last] = [0, 0];
  const { errors } = await new Promise<autocannon.Result>((resolve, reject) => {
    // Each connection has rows of its own, so an answer that went to the wrong caller would be caught.
    let opened = 0;
    const setupClient = (client: autocannon.Client): void => {
      const own = opened++;
      client.setRequests(requests.filter((_, row) => row % connections === own));
    };
    const options = { url, connections, duration: seconds, sampleInt: 100, setupClient };
    const run = autocannon(options, (error, result) => (error ? reject(error) : resolve(result)));
    run.on('response', (_client, _status, _bytes, milliseconds) => {
      last = performance.now();
      if (latencies.push(milliseconds) === 1) first = last;
    });
  });
  if (wrong || errors > 0 || latencies.length < 2) throw new Error(`${url}: ${wrong ?? `${errors} requests failed`}`);

  const sorted = Float64Array.from(latencies).sort();
  const quantile = (share: number): number => sorted[Math.floor(share * (sorted.length - 1))];
  return {
    requests: sorted.length,
    requestsPerSecond: ((sorted.length - 1) * 1000) / (last - first),
    latencyMs: { p50: quantile(0.5), p99: quantile(0.99) },
  };
}
