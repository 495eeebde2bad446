export * from './limits.ts';
export { type KafkaContext, type KafkaSettings, kafkaSettings } from './settings.ts';
export { KafkaDeadLetterSink } from './sink/dead-letters.ts';
export { KafkaProducer } from './sink/plain-producer.ts';
export { KafkaSink } from './sink/sink.ts';
export type { Counters as KafkaCounters } from './source/group-feed.ts';
export { KafkaSource, type KafkaSourceOptions } from './source/source.ts';
export * from './spec.ts';
