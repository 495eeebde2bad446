import type { Logger } from '../../core/index.ts';
import { type Cluster, type KafkaSettings, kafkaSettings } from '../../kafka/index.ts';
import type { ConnectorContext } from '../connector.ts';
import type { OfSystem } from '../contract.ts';

export const KAFKA = 'kafka';

export interface ClientOptions {
  readonly settings: KafkaSettings;
  readonly logger: Logger;
}

/** What a Kafka source lends to the Kafka sinks of its stream. */
export interface SourceConnection extends OfSystem {
  /** The source closes it. */
  readonly cluster: Cluster;
  readonly topics: readonly string[];
  /** Creates the input topics if they are missing. A sink's new topic is shaped on them. */
  ensureTopics(): Promise<void>;
}

export function isKafkaConnection(connection: OfSystem | undefined): connection is SourceConnection {
  return connection?.system === KAFKA;
}

export function clientOptionsOf({ brokers, env, logger }: Omit<ConnectorContext, 'name'>): ClientOptions {
  return { settings: kafkaSettings(brokers, env), logger };
}
