export * from './limits.ts';
export * from './sessions.ts';
