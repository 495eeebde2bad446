// @module-tag needs-kafka
// @module-tag needs-redis
import { expect, test } from 'vitest';
import { numbered, numbersIn, proxiedStream, range, SLOWLY, stockTransaction } from '../../../support/kafka-streams.ts';

const UNCOMMITTED = ['-C', '-e', '-q', '-X', 'isolation.level=read_uncommitted', '-X', 'fetch.wait.max.ms=20'];

test('results, letters and offsets stay unseen until their transaction ends, and a new owner ends it', async (context) => {
  const { kafka, name, input, output, dead, proxy, sent, start, once } = await proxiedStream(context);
  await kafka.write(input, [...numbered(3), 'poison'], '-X', 'linger.ms=200');
  const hold = ({ name, link }) => name === 'EndTxn' && link.hold();
  proxy.listeners.add(hold);
  const scorer = start({ source: { sessionTimeout: '2s' } });
  await expect.poll(() => sent('EndTxn'), SLOWLY).toHaveLength(1);
  scorer.child.kill('SIGKILL');

  expect(String(await kafka.kcat([...UNCOMMITTED, '-t', output])).match(/.+/g)).toEqual(numbered(3));
  expect([await kafka.ends(output, 'read_committed'), await kafka.ends(dead, 'read_committed')]).toEqual([[0], [0]]);
  const [{ partitions }] = await kafka.admin((admin) => admin.fetchOffsets({ groupId: name, topics: [input] }));
  expect(partitions[0].offset).toBe('-1');

  proxy.listeners.delete(hold);
  await once();
  await sent('EndTxn')[0].link.release();
  expect(numbersIn(await kafka.read(output))).toEqual([0, 1, 2]);
  expect(await kafka.read(dead)).toHaveLength(1);
});

test.for(['AddPartitionsToTxn', 'Produce', 'TxnOffsetCommit', 'EndTxn'])(
  'after a %s that is never answered, the id is claimed again with no abort, and its late arrival does no harm',
  async (request, context) => {
    const { kafka, input, output, proxy, requests, sent, start } = await proxiedStream(context);
    await kafka.write(input, numbered(10));
    const late = [];
    proxy.listeners.add(({ name, link }) => {
      if (name !== request || sent('InitProducerId').length > 1) return;
      late.push(link);
      link.hold();
      link.hangUp();
    });
    start();
    const written = async () => numbersIn(await kafka.read(output).catch(() => []));
    await expect.poll(written, SLOWLY).toEqual(range(0, 10));
    const claimedAgain = requests.indexOf(sent('InitProducerId')[1]);
    const aborts = requests.slice(0, claimedAgain).filter(({ name, bytes }) => name === 'EndTxn' && bytes.at(-1) === 0);
    expect(aborts).toEqual([]);

    await late[0].release();
    await kafka.write(input, numbered(10, 10));
    await expect.poll(written, SLOWLY).toContain(19);
    expect(await written()).toEqual(range(0, 20));
  },
);

test('a batch whose acknowledgement was lost is sent again, and written once', async (context) => {
  const { kafka, input, output, edit, sent, once } = await proxiedStream(context);
  await kafka.write(input, numbered(10), '-X', 'linger.ms=200');
  edit('Produce', (_, { link }) => sent('Produce').length === 1 && link.close());
  await once();
  expect([sent('Produce').length, sent('InitProducerId').length]).toEqual([2, 1]);
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
});

test('a commit whose acknowledgement was lost is not made again', async (context) => {
  const { kafka, input, output, edit, sent, once } = await proxiedStream(context);
  await kafka.write(input, numbered(10));
  edit('EndTxn', (_, { link }) => sent('EndTxn').length === 1 && link.close());
  await once({ trigger: { maxRecords: 4 } });
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
});

test('a commit that the coordinator refuses is made again', async (context) => {
  const { kafka, name, input, output, proxy, sent, once } = await proxiedStream(context);
  await kafka.write(input, numbered(10), '-X', 'linger.ms=200');
  proxy.listeners.add(({ name, link }) => name === 'EndTxn' && sent(name).length === 1 && link.hold());
  const running = once();
  await expect.poll(() => sent('EndTxn'), SLOWLY).toHaveLength(1);
  await stockTransaction(context, kafka, `${name}:${input}:0`);
  await sent('EndTxn')[0].link.release();
  await running;
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
});

test('one transaction after another is taken, though their batches are of one size', async (context) => {
  const { kafka, input, output, sent, once } = await proxiedStream(context);
  await kafka.write(input, numbered(12));
  await once({ trigger: { maxRecords: 4 } });
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 12));
  expect(sent('InitProducerId')).toHaveLength(1);
});

test('a member ends the transaction of a dead one whose id it does not write with', async (context) => {
  const { kafka, name, input, once } = await proxiedStream(context);
  await kafka.createTopic(input, 2);
  const left = await stockTransaction(context, kafka, `${name}:${input}:1`);
  await left.send({ topic: input, messages: [{ value: '{}', partition: 0 }] });
  await once();
  await expect(left.commit()).rejects.toThrow(/epoch|fenced/i);
});

test('a zombie that wakes with a batch in hand commits nothing, even under an id that nobody claimed', async (context) => {
  const { kafka, name, input, output, proxy, sent, start, once } = await proxiedStream(context);
  const other = `${name}-other`;
  await kafka.createTopic(other, 1);
  await kafka.write(input, numbered(10));
  const source = { topic: undefined, sessionTimeout: '2s' };
  // It writes with the id of the other topic's partition, which its successor does not read.
  const zombie = start({ source: { ...source, topics: [other, input] } });
  const freeze = ({ name, link }) => {
    if (name !== 'AddPartitionsToTxn') return;
    zombie.child.kill('SIGSTOP');
    link.hold();
  };
  proxy.listeners.add(freeze);
  await expect.poll(() => sent('AddPartitionsToTxn'), SLOWLY).toHaveLength(1);
  proxy.listeners.delete(freeze);
  await once();

  await sent('AddPartitionsToTxn')[0].link.release();
  zombie.child.kill('SIGCONT');
  await expect.poll(() => zombie.output.stderr.match(/Reading 2 partitions/g), SLOWLY).toHaveLength(2);
  expect(numbersIn(await kafka.read(output))).toEqual(range(0, 10));
});

test('a rebalance claims as many ids for 60 partitions as for 12', async (context) => {
  const claims = async (partitions: number) => {
    const { kafka, input, sent, once } = await proxiedStream(context);
    await kafka.createTopic(input, partitions);
    await once();
    return sent('InitProducerId').length;
  };
  const few = await claims(12);
  expect(few).toBeGreaterThan(0);
  expect(await claims(60)).toBe(few);
});
