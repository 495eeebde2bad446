import { type Request, versionRange } from '../protocol/wire.ts';
import type { Address } from '../settings.ts';
import { kafkajsModule } from './internals.ts';

interface Coded {
  errorCode: number;
}
type Topics<Partition> = { topic: string; partitions: readonly Partition[] }[];
type Member = { groupId: string; memberId: string };
type Producer = { transactionalId: string | null; producerId: number; producerEpoch: number };

/** The requests that kafkajs gets right: the arguments and the reply of each, at the versions in `VERSIONS`. */
interface KafkajsCalls {
  apiVersions: [object, Coded & { apiVersions: { apiKey: number; minVersion: number; maxVersion: number }[] }];
  saslHandshake: [{ mechanism: string }, Coded & { enabledMechanisms: string[] }];
  saslAuthenticate: [
    { authBytes: Buffer },
    Coded & { errorMessage: string | null; authBytes: Buffer; sessionLifetimeMs?: string },
  ];
  findCoordinator: [{ groupId: string; coordinatorType: number }, Coded & { coordinator: Address }];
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
  initProducerId: [
    { transactionalId: string | null; transactionTimeout: number },
    Coded & { producerId: string; producerEpoch: number },
  ];
  addPartitionsToTxn: [
    Producer & { topics: Topics<number> },
    { errors: { topic: string; partitionErrors: Coded[] }[] },
  ];
  addOffsetsToTxn: [Producer & { groupId: string }, Coded];
  endTxn: [Producer & { transactionResult: boolean }, Coded];
}

/** The oldest and the newest version of each request. The oldest are those of Kafka 1.0. */
const VERSIONS: Record<keyof KafkajsCalls, [number, number]> = {
  // The one version that every broker takes, whatever else it does.
  apiVersions: [0, 0],
  saslHandshake: [1, 1],
  saslAuthenticate: [0, 1],
  findCoordinator: [1, 2],
  createTopics: [2, 3],
  describeConfigs: [0, 2],
  joinGroup: [2, 5],
  syncGroup: [1, 3],
  heartbeat: [1, 3],
  leaveGroup: [1, 2],
  initProducerId: [0, 1],
  addPartitionsToTxn: [0, 1],
  addOffsetsToTxn: [0, 1],
  endTxn: [0, 1],
};

interface KafkajsApi<Args, Reply> {
  protocol(options: { version: number }): (args: Args) => {
    request: { apiKey: number; apiName: string; encode(): Promise<{ buffer: Buffer }> };
    response: { decode(payload: Buffer): Promise<Reply & { throttleTime?: number; clientSideThrottleTime?: number }> };
  };
}

const apis = new Map<string, unknown>();

/**
 * A request encoded and decoded by kafkajs. Its `parse` step is left out: that throws for the whole reply when one
 * partition has an error, and takes every code newer than itself to be fatal.
 */
export function kafkajsRequest<Name extends keyof KafkajsCalls>(
  name: Name,
  args: KafkajsCalls[Name][0],
): Request<KafkajsCalls[Name][1]> {
  if (!apis.has(name)) apis.set(name, kafkajsModule(`protocol/requests/${name}`));
  const api = apis.get(name) as KafkajsApi<typeof args, KafkajsCalls[Name][1]>;
  const [oldest, newest] = VERSIONS[name];
  const versions = versionRange(oldest, newest);
  const codecAt = (version: number) => api.protocol({ version })(args);
  const { apiName, apiKey } = codecAt(versions[0]).request;
  return {
    name: apiName,
    key: apiKey,
    versions,
    encode: async (version) => [(await codecAt(version).request.encode()).buffer],
    async decode(payload, version) {
      const reply = await codecAt(version).response.decode(payload);
      return { reply, throttleMs: reply.clientSideThrottleTime ?? reply.throttleTime ?? 0 };
    },
  };
}
