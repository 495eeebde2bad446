export { refuseForeign } from './foreign.ts';
export { isMlflowFolder, type MlflowModel, readMlflow } from './mlflow.ts';
export { isPythonFile, readPython } from './read.ts';
export { isSkops } from './skops.ts';
export * from './values.ts';
