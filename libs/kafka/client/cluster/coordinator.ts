import { counted, groupBy, within } from '../../../core/index.ts';
import { kafkajsRequest } from '../../kafkajs/requests.ts';
import { CODES } from '../../protocol/error-codes.ts';
import { check, isFault, KafkaFault } from '../../protocol/errors.ts';
import { type Address, showAddress } from '../../settings.ts';
import { type Cluster, SLOW_BROKER_MS } from './cluster.ts';

const KINDS = {
  group: { type: 0, setting: 'offsets.topic.replication.factor' },
  transaction: { type: 1, setting: 'transaction.state.log.replication.factor' },
};
const DEFAULT_REPLICATION_FACTOR = 3;
const BROKERS_ASKED = 3;

/**
 * The broker that coordinates a group, or one of that group's transactional ids. The answer has no epoch that would
 * show it to be stale, so a few brokers are asked, and the commonest answer wins.
 */
export async function findCoordinator(
  cluster: Cluster,
  kind: keyof typeof KINDS,
  id: string,
  group: string,
): Promise<Address> {
  const request = kafkajsRequest('findCoordinator', { groupId: id, coordinatorType: KINDS[kind].type });
  const action = `find the coordinator of the ${kind} ${id}`;
  const named: Address[] = [];
  const errors: unknown[] = [];
  const ask = async (broker: Address): Promise<void> => {
    const { errorCode, coordinator } = await cluster.ask(broker, request);
    if (errorCode === CODES.GROUP_COORDINATOR_NOT_AVAILABLE)
      throw notAvailableFault(cluster, action, KINDS[kind].setting);
    check(errorCode, action, { group });
    named.push({ host: coordinator.host, port: coordinator.port });
  };
  const all = Promise.all(
    sampleBrokers(cluster.topology.listed).map((at) => ask(at).catch((error) => errors.push(error))),
  );
  await within(SLOW_BROKER_MS, all);
  if (named.length === 0) await all;

  const [most, next] = [...groupBy(named, showAddress).values()].sort((a, b) => b.length - a.length);
  if (most && most.length !== next?.length) return most[0];
  throw errors.find((error) => !isFault(error)) ?? errors[0] ?? new KafkaFault(`could not ${action}: brokers disagree`);
}

function sampleBrokers(brokers: readonly Address[]): Address[] {
  const first = Math.floor(Math.random() * brokers.length);
  return [...brokers.slice(first), ...brokers.slice(0, first)].slice(0, BROKERS_ASKED);
}

/** With too few brokers Kafka cannot make the coordinator's own topic, and gives the reason only in its log. */
function notAvailableFault(cluster: Cluster, action: string, setting: string): KafkaFault {
  const brokers = cluster.topology.listed.length;
  const hint = `. The cluster has ${counted(brokers, 'broker')} up, so the brokers' ${setting} must be at most ${brokers}; its default is ${DEFAULT_REPLICATION_FACTOR}.`;
  const message = `could not ${action} (COORDINATOR_NOT_AVAILABLE)${brokers < DEFAULT_REPLICATION_FACTOR ? hint : ''}`;
  return new KafkaFault(message, CODES.GROUP_COORDINATOR_NOT_AVAILABLE);
}
