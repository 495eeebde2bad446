import type { SparkConverter } from './converter.ts';

export const FORMULA_CONVERTERS: Readonly<Record<string, SparkConverter>> = {};
