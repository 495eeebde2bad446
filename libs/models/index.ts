export * from './comparison.ts';
export * from './data-layout.ts';
export * from './explanations.ts';
export * from './follower.ts';
export * from './publishing.ts';
export * from './record-scorer.ts';
export * from './results.ts';
export * from './versions.ts';
