export * from './model-data.ts';
export * from './results.ts';
export * from './score-files.ts';
export * from './versions.ts';
