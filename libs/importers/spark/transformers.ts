import type { SparkConverter } from './converter.ts';

export const TRANSFORMER_CONVERTERS: Readonly<Record<string, SparkConverter>> = {};
