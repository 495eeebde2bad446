import { pause } from '../../libs/core/index.ts';
import type { Link, ProxiedRequest } from '../support/kafka-proxy.ts';
import { type Fault, join, stepsOf } from './scorer-faults.ts';
import { killInputLeader } from './server-faults.ts';
import { until } from './until.ts';
import type { World } from './world.ts';

const CLIENT_ID = 'scoreline';
const QUOTAS = { producer_byte_rate: 5000, consumer_byte_rate: 20_000 };
const QUOTA_MS = 4000;

const proxiesOf = ({ servers }: World) => servers.kafka.nodes.map(({ proxy }) => proxy);
const isScorer = ({ clientId }: { clientId: string }) => clientId === CLIENT_ID;
const bodyOf = ({ bytes }: ProxiedRequest) => bytes.subarray(14 + CLIENT_ID.length);

/** Besides the steps of a commit: each request, and what makes a scorer send it if it does not do so all the time. */
const OTHER_REQUESTS: Record<string, Fault | undefined> = {
  Fetch: undefined,
  Metadata: undefined,
  FindCoordinator: undefined,
  Heartbeat: undefined,
  ApiVersions: join,
  JoinGroup: join,
  SyncGroup: join,
  OffsetFetch: join,
  ListOffsets: join,
  LeaveGroup: join,
  InitProducerId: join,
  OffsetForLeaderEpoch: killInputLeader,
};

/** Every type of request in turn, in an order that the seed decides. Produce is the most dangerous, and comes twice. */
function nextRequest(world: World): string {
  const waiting = world.servers.undelayed;
  const sent = [...stepsOf(world), ...Object.keys(OTHER_REQUESTS), 'Produce'];
  if (!waiting.some((name) => sent.includes(name)))
    waiting.push(...Array.from(world.random.permutation(sent.length), (at) => sent[at]));
  return waiting.splice(
    waiting.findIndex((name) => sent.includes(name)),
    1,
  )[0];
}

/** The request reaches its broker only after the scorer has given it up, and the stream has moved on. */
export const delay =
  (chosen?: string): Fault =>
  async (world) => {
    const name = chosen ?? nextRequest(world);
    const held: ProxiedRequest[] = [];
    const listener = (request: ProxiedRequest) => {
      if (request.name !== name || !isScorer(request)) return;
      // A batch is sent again as it was. Those copies are held too, so that its whole transaction fails.
      if (held.length > 0 && !(name === 'Produce' && bodyOf(request).equals(bodyOf(held[0])))) return;
      held.push(request);
      request.link.hold();
    };
    for (const { listeners } of proxiesOf(world)) listeners.add(listener);
    await OTHER_REQUESTS[name]?.(world);
    await until(`a scorer sends ${name}`, () => held.length > 0);
    await held[0].link.abandoned;
    await world.flowing();
    for (const { listeners } of proxiesOf(world)) listeners.delete(listener);
    for (const { link } of held) await link.release();
    return { detail: name };
  };

/** A broker's end of some connections goes away, as behind a firewall that has forgotten them. */
export const halfOpen: Fault = async (world) => {
  const links: Link[] = proxiesOf(world).flatMap((proxy) => [...proxy.links].filter(isScorer));
  for (const at of world.random.permutation(links.length).subarray(0, 1 + world.random.below(8))) links[at].silence();
};

/** It goes on answering scorers, with what it last knew. The load and the witnesses are kept away from it. */
export const isolateBroker: Fault = async (world) => {
  const { kafka } = world.servers;
  const leaders = () => world.witness.leaders(world.topics.input);
  const chosen = world.pick(await leaders());
  const node = kafka.nodes.find(({ id }) => id === chosen);
  const mends = [kafka.isolate(node.id), node.proxy.cut((link) => !isScorer(link))];
  try {
    await until('its partitions have other leaders', async () => !(await leaders()).includes(node.id), 500);
    await world.flowing();
    // A scorer that starts now may well ask the stale broker first.
    await join(world);
  } finally {
    for (const mend of mends) mend();
  }
  await world.whole();
};

export const quota: Fault = async (world) => {
  const { kafka } = world.servers;
  await kafka.setQuotas(CLIENT_ID, QUOTAS);
  await until('a scorer says that it is throttled', () => [...world.scorers].some(({ log }) => /Throttled/.test(log)));
  await pause(QUOTA_MS);
  await kafka.setQuotas(CLIENT_ID);
};
