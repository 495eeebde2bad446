import type { Failure } from '../../core/index.ts';

/** How often a subprocess reports that its event loop is not blocked. */
export const HEARTBEAT_MS = 250;

/** The functions that a subprocess serves. What they take and give must survive a structured clone. */
export type Calls<Served> = Record<keyof Served, (input: never) => unknown>;

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

export type ToChild =
  | { readonly type: 'call'; readonly id: number; readonly name: string; readonly input: unknown }
  | { readonly type: 'answer'; readonly id: number; readonly answer?: unknown; readonly failure?: Failure }
  /** The parent has written the oldest `print` that it had not yet acknowledged. */
  | { readonly type: 'printed' };

export type ToParent<Status> =
  | { readonly type: 'result'; readonly id: number; readonly result: unknown }
  | { readonly type: 'failure'; readonly id: number; readonly failure: Failure; readonly stack?: string }
  | { readonly type: 'heartbeat'; readonly cpuSeconds: number; readonly status: Status | undefined }
  | { readonly type: 'crash'; readonly failure: Failure; readonly stack?: string }
  | { readonly type: 'question'; readonly id: number; readonly question: unknown }
  | { readonly type: 'print'; readonly bytes: Uint8Array }
  | {
      readonly type: 'log';
      readonly level: LogLevel;
      readonly bindings: Record<string, unknown>;
      readonly fields: Record<string, unknown>;
      readonly message: string;
    };
