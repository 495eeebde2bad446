// @module-tag needs-kafka
/* What needs a cluster of a special shape, or of one release. */
import { spawn } from 'node:child_process';
import { expect, test } from 'vitest';
import { javaArgs, type KafkaOptions, NEWEST } from '../../../../deploy/local/index.ts';
import { kafkaStream, numbered, numbersIn, range, SLOWLY } from '../../../support/kafka-streams.ts';
import { startProxiedKafka } from '../../../support/proxied-kafka.ts';
import { Witness } from '../../../support/witness.ts';

const PATIENTLY = { timeout: 180_000, interval: 250 };
const QUICK_TO_NOTICE = {
  'broker.session.timeout.ms': 4000,
  'broker.heartbeat.interval.ms': 500,
  'zookeeper.session.timeout.ms': 4000,
};

async function streamOn(context, { proxied, ...options }: KafkaOptions & { proxied?: boolean }) {
  const cluster = await startProxiedKafka(options);
  context.onTestFinished(cluster.stop);
  const stream = kafkaStream(context, {
    SCORELINE_BROKERS: cluster.brokersOn(proxied ? 'PROXIED' : 'PLAINTEXT'),
  });
  const kafka = new Witness(cluster.brokers);
  return { ...stream, kafka, cluster, written: async () => numbersIn(await kafka.read(stream.output).catch(() => [])) };
}

test('on Kafka 2.8, a Produce that arrives after its transaction has failed is not committed by the next', async (context) => {
  const { cluster, kafka, input, start, written } = await streamOn(context, { release: '2.8.2', proxied: true });
  const late = [];
  let claims = 0;
  cluster.nodes[0].proxy.listeners.add(({ name, link }) => {
    if (name === 'InitProducerId') claims++;
    if (name !== 'Produce' || claims > 1) return;
    // The first copy arrives as the id is claimed again, when an abort would already have ended its transaction.
    late.push(link);
    link.hold();
    link.hangUp();
  });
  const landLate = async ({ name, link }) => {
    if (name !== 'AddPartitionsToTxn' || claims < 2 || late.length === 0) return;
    link.hold();
    await late.splice(0)[0].release();
    await link.release();
  };
  cluster.nodes[0].proxy.listeners.add(landLate);
  await kafka.write(input, numbered(30));
  start();
  await expect.poll(written, PATIENTLY).toContain(29);
  expect(await written()).toEqual(range(0, 30));
});

test('too few brokers for the transaction log is explained', async (context) => {
  const properties = { 'transaction.state.log.replication.factor': 3 };
  const { start } = await streamOn(context, { properties, warm: false });
  const { output } = start();
  await expect
    .poll(() => output.stderr, SLOWLY)
    .toContain('transaction.state.log.replication.factor must be at most 1');
});

test('under a produce quota the stream slows down, says so, and aborts nothing', async (context) => {
  const { cluster, kafka, input, output, tryOnce, written } = await streamOn(context, {});
  await cluster.setQuotas('scoreline', { producer_byte_rate: 50_000, consumer_byte_rate: 10 ** 9 });
  await kafka.write(
    input,
    range(0, 10_000).map((n) => JSON.stringify({ n, text: 'x'.repeat(200) })),
  );
  const { status, stderr } = await tryOnce();
  expect(stderr).toMatch(/Throttled by Kafka.*producer_byte_rate/);
  expect(stderr).not.toMatch(/commit failed|unavailable|Waiting for Kafka/);
  expect(status).toBe(0);
  expect(await written()).toEqual(range(0, 10_000));
  const all = await kafka.kcat(['-C', '-e', '-q', '-t', output, '-X', 'isolation.level=read_uncommitted', '-f', '.']);
  expect(all).toHaveLength(10_000);
});

test("a consumer of Kafka 4's new group protocol cannot share a stream's group", async (context) => {
  const { cluster, kafka, name, input, start, tryOnce, written } = await streamOn(context, { release: NEWEST });
  await kafka.createTopic(input, 4);
  const stranger = async () => {
    const child = spawn('java', [
      ...(await javaArgs('org.apache.kafka.tools.consumer.ConsoleConsumer')),
      ...['--bootstrap-server', cluster.brokers, '--topic', input, '--group', name],
      ...['--command-property', 'group.protocol=consumer'],
    ]);
    context.onTestFinished(() => void child.kill('SIGKILL'));
    const said = { text: '' };
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => Object.assign(said, { text: said.text + text }));
    return said;
  };

  const scorer = start();
  await expect.poll(() => scorer.output.stderr, SLOWLY).toContain('Reading 4 partitions');
  const refused = await stranger();
  await expect.poll(() => refused.text, SLOWLY).toContain('custom assignor');
  await kafka.write(
    input,
    numbered(1000).map((value, key) => `${key}\t${value}`),
    '-K',
    '\t',
  );
  await expect.poll(written, SLOWLY).toEqual(range(0, 1000));

  scorer.child.kill('SIGTERM');
  await scorer.finished;
  const first = await stranger();
  await kafka.write(input, ['theirs']);
  await expect.poll(() => first.text, SLOWLY).toContain('theirs');
  const { status, stderr } = await tryOnce();
  expect(stderr).toContain(`A consumer with group.protocol=consumer is in the group ${name}`);
  expect(status).toBe(1);
});

test('a broker that is cut off from the controller neither stalls a stream nor passes for a loss of data', async (context) => {
  const { cluster, kafka, input, output, start } = await streamOn(context, { nodes: 3, properties: QUICK_TO_NOTICE });
  for (const topic of [input, output]) await kafka.createTopic(topic, 3);
  const [stale, ...others] = cluster.nodes;
  const witness = new Witness(others.map(({ address }) => address).join());
  const send = (from) =>
    witness.write(
      input,
      numbered(100, from).map((value, key) => `${key}\t${value}`),
      '-K',
      '\t',
    );
  const written = async () => numbersIn(await witness.read(output));
  await send(0);
  const scorer = start({}, '--brokers', stale.address);
  await expect.poll(written, PATIENTLY).toEqual(range(0, 100));

  cluster.isolate(stale.id);
  for (const topic of [input, output])
    await expect.poll(() => witness.leaders(topic), PATIENTLY).not.toContain(stale.id);
  await send(100);
  await expect.poll(written, PATIENTLY).toEqual(range(0, 200));
  scorer.child.kill('SIGTERM');
  expect((await scorer.finished).status).toBe(0);

  // The committed offsets now lie past the end of the stale broker's log, and that broker is all that this run is given.
  await send(200);
  const next = start({}, '--brokers', stale.address);
  await expect.poll(written, PATIENTLY).toEqual(range(0, 300));
  expect(next.output.stderr).not.toContain('DATA_LOSS');
});

test('records that an unclean election took away are noticed, though others have filled their offsets', async (context) => {
  const properties = {
    ...QUICK_TO_NOTICE,
    'unclean.leader.election.enable': true,
    'unclean.leader.election.interval.ms': 1000,
  };
  const { cluster, kafka, input, output, once, tryOnce, written } = await streamOn(context, { nodes: 3, properties });
  const [first, second] = cluster.nodes;
  const topics = [
    {
      topic: input,
      replicaAssignment: [{ partition: 0, replicas: [first.id, second.id] }],
      configEntries: [{ name: 'min.insync.replicas', value: '1' }],
    },
  ];
  await kafka.admin((admin) => admin.createTopics({ topics }));
  await kafka.createTopic(output, 1);
  await kafka.write(input, numbered(10));
  await second.stop();
  await kafka.write(input, numbered(10, 10));
  await once();

  await first.stop();
  await second.start();
  await expect.poll(() => kafka.leaders(input), PATIENTLY).toEqual([second.id]);
  await first.start();
  await expect.poll(() => kafka.isWhole(3), PATIENTLY).toBe(true);
  await kafka.write(input, numbered(30, 20));
  expect((await tryOnce()).stderr).toMatch(/lacks offsets 10 to 19, which the stream had read.*DATA_LOSS/);
  await once({ source: { failOnDataLoss: false } });
  expect(await written()).toEqual(range(0, 50));
});
