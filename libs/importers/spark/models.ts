import type { SparkConverter } from './converter.ts';

export const MODEL_CONVERTERS: Readonly<Record<string, SparkConverter>> = {};
