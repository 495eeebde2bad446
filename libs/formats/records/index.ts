export * from './codec.ts';
export * from './create.ts';
export * from './json/decode.ts';
export * from './json/encode.ts';
export * from './limits.ts';
export * from './options.ts';
