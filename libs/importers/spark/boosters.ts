import type { SparkConverter } from './converter.ts';

export const BOOSTER_CONVERTERS: Readonly<Record<string, SparkConverter>> = {};
