export * from './auto.ts';
export * from './contest.ts';
export * from './fit.ts';
export * from './learner.ts';
export * from './prepare.ts';
export * from './spec.ts';
