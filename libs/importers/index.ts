export * from './import.ts';
export { withLabels } from './labels.ts';
export { categoriesSchema, type ImportOptions, typesSchema } from './options.ts';
export * from './verify.ts';
