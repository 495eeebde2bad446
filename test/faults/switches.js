// Module hooks that take one safeguard out of the built code, to show that the harness notices.
import { readFileSync } from 'node:fs';

/** Each edit is a file under dist/libs, a text, and what replaces that text wherever it stands. */
export const EDITS = {
  // No generation in either kind of offset commit, and ids that no other process claims.
  fencing: [
    [
      'kafka/protocol/requests/group-offsets.js',
      '.int32(member.generation).string(member.memberId)',
      ".int32(-1).string('')",
    ],
    [
      'kafka/client/producer/transactions.js',
      'const coordinator = await',
      'transactionalId += process.pid; const coordinator = await',
    ],
  ],
  // Like kafkajs, trust the broker's list of aborted transactions to be sorted.
  'abort-filter': [
    ['kafka/protocol/records/abort-filter.js', 'toSorted((a, b) => b.firstOffset - a.firstOffset)', 'toReversed()'],
  ],
  transaction: [['connectors/kafka/source.js', 'context.exactlyOnce ?? false', 'false']],
  // A SQL batch that failed counts as written, and Redis takes results in the order of their arrival.
  stores: [
    [
      'connectors/sql/sink.js',
      'const table = await',
      'if (this.tried === batch) return; this.tried = batch; const table = await',
    ],
    ['connectors/redis/write-latest.js', 'tonumber(number) < seen', 'false'],
  ],
  // A restore takes its snapshot for the whole past.
  replay: [['connectors/kafka/log.js', 'decoder }, options)', 'decoder }, { ...options, from: options.to })']],
};

let edits;

/** Throws for an edit that would match nothing, because its file has moved or its text has changed. */
export function initialize(safeguard) {
  edits = EDITS[safeguard];
  for (const [file, text] of edits) {
    const source = readFileSync(new URL(`../../dist/libs/${file}`, import.meta.url), 'utf8');
    if (!source.includes(text)) throw new Error(`${file} no longer holds ${text}`);
  }
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  const [, text, replacement] = edits.find(([file]) => url.endsWith(`/libs/${file}`)) ?? [];
  if (text === undefined) return loaded;
  return { ...loaded, source: String(loaded.source).replaceAll(text, replacement) };
}
