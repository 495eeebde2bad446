export * from './guards.ts';
export * from './limits.ts';
export * from './problem.ts';
export * from './server.ts';
