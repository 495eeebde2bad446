import type { Address } from '../settings.ts';
import { stock } from './stock.ts';
import type { Request } from './wire.ts';

interface Coded {
  errorCode: number;
}
type Topics<Partition> = { topic: string; partitions: readonly Partition[] }[];
type Member = { groupId: string; memberId: string };
type Producer = { transactionalId: string | null; producerId: number; producerEpoch: number };
type Broker = Address & { nodeId: number };

/** The requests that kafkajs gets right: the arguments and the reply of each, at the version in `VERSIONS`. */
interface StockCalls {
  apiVersions: [object, Coded & { apiVersions: { apiKey: number; minVersion: number; maxVersion: number }[] }];
  metadata: [
    { topics: readonly string[]; allowAutoTopicCreation: false },
    {
      brokers: Broker[];
      controllerId: number;
      topicMetadata: {
        topicErrorCode: number;
        topic: string;
        partitionMetadata: { partitionId: number; leader: number }[];
      }[];
    },
  ];
  findCoordinator: [{ groupId: string; coordinatorType: number }, Coded & { coordinator: Broker }];
  createTopics: [
    {
      topics: { topic: string; numPartitions?: number; configEntries: { name: string; value: string }[] }[];
      timeout: number;
    },
    { topicErrors: (Coded & { errorMessage: string | null })[] },
  ];
  describeConfigs: [
    { resources: { type: number; name: string; configNames: string[] }[] },
    { resources: (Coded & { configEntries: { configName: string; configValue: string | null }[] })[] },
  ];
  listOffsets: [
    { topics: Topics<{ partition: number; timestamp: number }> },
    { responses: Topics<Coded & { partition: number; offset: string }> },
  ];
  joinGroup: [
    Member & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      protocolType: string;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
    Coded & {
      generationId: number;
      leaderId: string;
      memberId: string;
      members: { memberId: string; memberMetadata: Buffer }[];
    },
  ];
  syncGroup: [
    Member & { generationId: number; groupAssignment: { memberId: string; memberAssignment: Buffer }[] },
    Coded & { memberAssignment: Buffer },
  ];
  heartbeat: [Member & { groupGenerationId: number }, Coded];
  leaveGroup: [Member, Coded];
  offsetCommit: [
    Member & { groupGenerationId: number; topics: Topics<{ partition: number; offset: number }> },
    { responses: Topics<Coded> },
  ];
  initProducerId: [
    { transactionalId: string | null; transactionTimeout: number },
    Coded & { producerId: string; producerEpoch: number },
  ];
  addPartitionsToTxn: [Producer & { topics: Topics<number> }, { errors: { partitionErrors: Coded[] }[] }];
  addOffsetsToTxn: [Producer & { groupId: string }, Coded];
  endTxn: [Producer & { transactionResult: boolean }, Coded];
}

/** Every broker from Kafka 2.5 on speaks these, so nothing is negotiated. */
const VERSIONS: Record<keyof StockCalls, number> = {
  apiVersions: 2,
  metadata: 6,
  findCoordinator: 2,
  createTopics: 3,
  describeConfigs: 2,
  listOffsets: 3,
  joinGroup: 5,
  syncGroup: 3,
  heartbeat: 3,
  leaveGroup: 2,
  offsetCommit: 5,
  initProducerId: 1,
  addPartitionsToTxn: 1,
  addOffsetsToTxn: 1,
  endTxn: 1,
};

interface StockApi<Args, Reply> {
  protocol(options: { version: number }): (args: Args) => {
    request: { apiKey: number; apiName: string; encode(): Promise<{ buffer: Buffer }> };
    response: { decode(payload: Buffer): Promise<Reply> };
  };
}

const apis = new Map<string, unknown>();

/**
 * A request encoded and decoded by kafkajs. Its `parse` step is left out: that throws for the whole reply when one
 * partition has an error, and takes every code newer than itself to be fatal.
 */
export function stockRequest<Name extends keyof StockCalls>(
  name: Name,
  args: StockCalls[Name][0],
): Request<StockCalls[Name][1]> {
  if (!apis.has(name)) apis.set(name, stock(`protocol/requests/${name}`));
  const api = apis.get(name) as StockApi<typeof args, StockCalls[Name][1]>;
  const version = VERSIONS[name];
  const { request, response } = api.protocol({ version })(args);
  return {
    name: request.apiName,
    key: request.apiKey,
    version,
    encode: async () => [(await request.encode()).buffer],
    decode: response.decode,
  };
}

interface ConsumerProtocol {
  MemberMetadata: {
    encode(metadata: { version: number; topics: readonly string[] }): Buffer;
    decode(bytes: Buffer): { topics: string[] };
  };
  MemberAssignment: { encode(share: { version: number; assignment: Record<string, number[]> }): Buffer };
}

/** The messages that members pass through the coordinator. Kafka's tools read them to show who owns what. */
export function consumerProtocol(): ConsumerProtocol {
  return stock('consumer/assignerProtocol');
}
