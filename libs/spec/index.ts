export * from './document.ts';
export * from './duration.ts';
export { wording } from './issues.ts';
export * from './limits.ts';
export * from './read.ts';
