// Loaded into a scorer with --import, so that the product needs no hooks for tests.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { register } from 'node:module';

if (process.env.SWITCH_OFF) register('./switches.js', import.meta.url, { data: process.env.SWITCH_OFF });
const { Connection } = await import('../../dist/libs/kafka/kafkajs/connection.js');
const { KafkaLog } = await import('../../dist/libs/connectors/kafka/log.js');
const { KafkaSnapshots } = await import('../../dist/libs/connectors/kafka/snapshots/store.js');
const { HistoryTopic } = await import('../../dist/libs/connectors/kafka/snapshots/topic.js');
const { SINKS } = await import('../../dist/libs/connectors/catalogue.js');

/** The next mishap: `{ request, moment, action }`. */
let trap;
process.on('message', (message) => {
  trap = message;
});
process.channel.unref();

function spring(request, moment) {
  if (trap?.request !== request.name || trap.moment !== moment) return undefined;
  const { action } = trap;
  trap = undefined;
  writeSync(2, 'TRAP SPRUNG\n');
  if (action.startsWith('SIG')) process.kill(process.pid, action);
  return action;
}

const { call } = Connection.prototype;
Connection.prototype.call = async function (request, timeoutMs) {
  spring(request, 'before');
  // Unread, the reply dies with the socket, although the broker has the whole request and acts on it.
  if (spring(request, 'during')) {
    this.socket.pause();
    setTimeout(() => this.socket.destroy(), 200);
  }
  const reply = await call.call(this, request, timeoutMs);
  spring(request, 'after');
  return reply;
};

// A store's step is its whole write, and goes by the name of its connection.
for (const connector of SINKS.filter(({ schema }) => schema.shape.connection)) {
  const { create } = connector;
  connector.create = async (spec, context) => {
    const sink = await create(spec, context);
    const addBatch = sink.addBatch.bind(sink);
    sink.addBatch = async (...batch) => {
      spring({ name: spec.connection }, 'before');
      const result = await addBatch(...batch);
      spring({ name: spec.connection }, 'after');
      return result;
    };
    return sink;
  };
}

/** A step of history, which a trap can also hold until the next message. */
async function pass(name, moment) {
  if (spring({ name }, moment) === 'hold') await once(process, 'message');
}

/** The step comes when the first item has been taken in. The harness counts the lines that `done` makes. */
async function* watched(items, step, done) {
  let count = 0;
  for await (const item of items) {
    yield item;
    if (count++ === 0) await pass(step, 'during');
  }
  if (count > 0) writeSync(2, `${done}\n`);
}

const { replay } = KafkaLog.prototype;
KafkaLog.prototype.replay = async function (options) {
  const replaying = await replay.call(this, options);
  return { ...replaying, batches: watched(replaying.batches, 'Replay', 'REPLAYED') };
};

const { list } = KafkaSnapshots.prototype;
KafkaSnapshots.prototype.list = async function (name, signal) {
  return (await list.call(this, name, signal)).map(({ header, read }) => ({
    header,
    read: (reading) => watched(read(reading), 'SnapshotRead', 'SNAPSHOT READ'),
  }));
};

const { trySend } = HistoryTopic.prototype;
HistoryTopic.prototype.trySend = async function (partition, records) {
  const sent = await trySend.call(this, partition, records);
  const [{ key, value }] = records;
  if (value && key.split('/').length > 2) await pass('SnapshotPiece', 'after');
  else if (value?.includes('"windows"')) {
    writeSync(2, 'SNAPSHOT WRITTEN\n');
    await pass('SnapshotManifest', 'after');
  }
  return sent;
};
