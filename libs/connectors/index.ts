export * from './catalogue.ts';
export * from './connector.ts';
export * from './contract.ts';
export * from './data-folder.ts';
export { KafkaProducer } from './kafka/producer.ts';
export * from './log.ts';
export * from './positions.ts';
export { QueueSource } from './queue/source.ts';
export { fromPieces, retainedSnapshots, snapshotsNamed, toPieces } from './snapshot-pieces.ts';
