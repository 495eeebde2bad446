export * from './inputs.ts';
export * from './numbers.ts';
export * from './params.ts';
export * from './predictions.ts';
export * from './training.ts';
