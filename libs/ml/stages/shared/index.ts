export * from '../../doubles.ts';
export * from './inputs.ts';
export * from './lineage.ts';
export * from './margins.ts';
export * from './params.ts';
export * from './predictions.ts';
export * from './state.ts';
export * from './training.ts';
