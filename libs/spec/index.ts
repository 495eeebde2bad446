export * from './connections.ts';
export * from './document.ts';
export * from './duration.ts';
export { specErrorMap } from './issues.ts';
export * from './limits.ts';
export { lookAlikeIn } from './look-alikes.ts';
export * from './read.ts';
