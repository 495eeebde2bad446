export * from './cleanup.ts';
export * from './errors.ts';
export * from './limits.ts';
export * from './logger.ts';
export * from './random.ts';
export * from './table.ts';
export * from './text.ts';
export * from './time.ts';
