export * from './files/index.ts';
export * from './records/index.ts';
