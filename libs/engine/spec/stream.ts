import { confineConnectors } from '../../connectors/index.ts';
import { checkSpec, parseSpec } from '../../spec/index.ts';
import { type PartialStreamSpec, type StreamSpec, streamKeys } from './keys.ts';
import { checkRules, connectorsOf, requireSink } from './rules.ts';

export const streamSpecSchema = streamKeys.superRefine(requireSink).superRefine(checkRules);

/** For a program that brings its own source or sink. */
export const partialStreamSchema = streamKeys.partial({ source: true }).superRefine(checkRules);

/** Validates YAML or JSON text, or data that is already parsed. */
export function parseStreamSpec(spec: unknown, source = 'stream'): StreamSpec {
  return typeof spec === 'string'
    ? parseSpec(spec, streamSpecSchema, source).value
    : checkSpec(spec, streamSpecSchema, source);
}

export function modelRefsOf({ model, canary, shadow }: PartialStreamSpec): string[] {
  return [model, canary?.model, shadow?.model].filter((ref) => ref !== undefined);
}

/** Refuses a spec from over HTTP that would leave the data folder, open a socket or load a module. */
export function confineStreamSpec(spec: StreamSpec, dataDir: string): Promise<void> {
  return confineConnectors(dataDir, connectorsOf(spec));
}
