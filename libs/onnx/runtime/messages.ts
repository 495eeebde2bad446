import type { Failure } from '../../core/index.ts';
import type { Layout, Rows, Values } from './tensors.ts';

export type RuntimePackage = 'onnxruntime-web' | 'onnxruntime-node';

export interface ThreadSettings {
  readonly runtime: RuntimePackage;
  /** For the WebAssembly runtime alone. */
  readonly memoryBytes: number;
}

export interface Results {
  /** One for each of the layout's outputs. The values of a row that failed mean nothing. */
  readonly outputs: readonly Values[];
  readonly failures: readonly (readonly [row: number, Failure])[];
}

/** What the thread does. A session is known by its number. */
export interface Calls {
  load(input: { session: number; model: Uint8Array }): Promise<void>;
  /** One run, whose outputs are given as they are, whatever their sizes. */
  trial(input: { session: number; layout: Layout; rows: Rows }): Promise<readonly Values[]>;
  score(input: { session: number; layout: Layout; rows: Rows }): Promise<Results>;
  release(input: { session: number }): Promise<void>;
}

export interface Request {
  readonly name: keyof Calls;
  readonly input: unknown;
}

export type Reply =
  | { readonly result: unknown }
  /** The runtime refused the model or the rows, and can go on. */
  | { readonly refusal: string }
  /** The runtime may be left in any state. */
  | { readonly fatal: string; readonly outOfMemory: boolean };
