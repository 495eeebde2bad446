export * from './batch.ts';
export * from './contract.ts';
export * from './loop.ts';
export * from './positions.ts';
