import type { Address } from '../../settings.ts';
import { encodingOf, knownEpoch, type Request, versionRange, WireReader, WireWriter } from '../wire.ts';

export interface Leader {
  /** -1 while there is none. */
  readonly node: number;
  /** The epoch rises at every change of leader. */
  readonly epoch: number | undefined;
}

export interface TopicMetadata {
  readonly code: number;
  readonly id: string | undefined;
  /** By partition. */
  readonly leaders: readonly Leader[];
}

/** The cluster as one broker believes it to be. */
export interface MetadataReply {
  readonly brokers: ReadonlyMap<number, Address>;
  readonly clusterId: string;
  readonly controller: number;
  readonly topics: ReadonlyMap<string, TopicMetadata>;
}

const SINCE = { offlineReplicas: 5, leaderEpoch: 7, operations: 8, flexible: 9, topicId: 10, noClusterOperations: 11 };

/** kafkajs's Metadata has neither leader epochs nor topic ids, and asks for every topic when given none. */
export function metadataRequest(topics: readonly string[] | 'all'): Request<MetadataReply> {
  return {
    name: 'Metadata',
    key: 3,
    versions: versionRange(4, 12),
    encode(version) {
      const no = 0;
      const out = new WireWriter(encodingOf(version, SINCE.flexible));
      out.array(topics === 'all' ? null : topics, (topic) => {
        if (version >= SINCE.topicId) out.uuid(undefined);
        out.string(topic).endStruct();
      });
      out.int8(no); // Create missing topics.
      if (version >= SINCE.operations && version < SINCE.noClusterOperations) out.int8(no);
      if (version >= SINCE.operations) out.int8(no);
      return out.finish();
    },
    decode(payload, version) {
      const from = new WireReader(payload, encodingOf(version, SINCE.flexible));
      const throttleMs = from.int32();
      const brokers = new Map(from.structs(() => readBroker(from)));
      const [clusterId, controller] = [from.string(), from.int32()];
      const described = new Map(from.structs(() => readTopic(from, version)));
      return { throttleMs, reply: { brokers, clusterId, controller, topics: described } };
    },
  };
}

function readBroker(from: WireReader): [number, Address] {
  const [node, host, port] = [from.int32(), from.string(), from.int32()];
  from.string(); // Its rack.
  return [node, { host, port }];
}

function readTopic(from: WireReader, version: number): [string, TopicMetadata] {
  const [isInternal, partitionCode, operations] = [1, 2, 4];
  const [code, name] = [from.int16(), from.string()];
  const id = version >= SINCE.topicId ? from.uuid() : undefined;
  const partitions = from.skip(isInternal).structs(() => {
    const [partition, node] = [from.skip(partitionCode).int32(), from.int32()];
    const epoch = version >= SINCE.leaderEpoch ? knownEpoch(from.int32()) : undefined;
    from.skipInt32s().skipInt32s(); // The replicas, and those in sync.
    if (version >= SINCE.offlineReplicas) from.skipInt32s();
    return { partition, leader: { node, epoch } };
  });
  if (version >= SINCE.operations) from.skip(operations);
  // A broker that is catching up can leave some partitions out.
  const count = partitions.reduce((most, { partition }) => Math.max(most, partition + 1), 0);
  const leaders = new Array<Leader>(count).fill({ node: -1, epoch: undefined });
  for (const { partition, leader } of partitions) leaders[partition] = leader;
  return [name, { code, id, leaders }];
}
