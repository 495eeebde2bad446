export { isPythonFile, readPython } from './read.ts';
export * from './values.ts';
