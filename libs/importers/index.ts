export * from './import.ts';
export { categoriesSchema, type ImportOptions, typesSchema } from './options.ts';
export * from './verify.ts';
