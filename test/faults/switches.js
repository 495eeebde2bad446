// Module hooks that take one safeguard out of the built code, to show that the harness notices.

/** Each edit is a file, a text, and what replaces that text wherever it stands. */
const EDITS = {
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
  transaction: [['connectors/kafka/source.js', 'this.exactlyOnce = exactlyOnce', 'this.exactlyOnce = false']],
};

let edits;

export function initialize(safeguard) {
  edits = EDITS[safeguard];
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  const [, text, replacement] = edits.find(([file]) => url.endsWith(`/libs/${file}`)) ?? [];
  if (text === undefined) return loaded;
  const source = String(loaded.source);
  if (!source.includes(text)) throw new Error(`${url} no longer holds ${text}`);
  return { ...loaded, source: source.replaceAll(text, replacement) };
}
