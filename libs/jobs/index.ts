export * from './job.ts';
export * from './limits.ts';
export * from './queue.ts';
export * from './spec.ts';
export * from './store.ts';
