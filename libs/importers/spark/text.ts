import type { SparkConverter } from './converter.ts';

export const TEXT_CONVERTERS: Readonly<Record<string, SparkConverter>> = {};
