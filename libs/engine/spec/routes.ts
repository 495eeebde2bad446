import type { SinkSpec } from '../../connectors/index.ts';
import type { SpecPath } from '../../spec/index.ts';
import type { QuerySpec } from '../query.ts';
import type { PartialStreamSpec } from './keys.ts';

/** A sink, and all that the spec says of what it gets. */
export interface RouteSpec {
  /** The sink's place in the spec. */
  readonly path: SpecPath;
  /** The same as text, such as `sinks[1]`. */
  readonly key: string;
  /** Absent where a program brings its own. */
  readonly sink: SinkSpec | undefined;
  readonly query: QuerySpec;
  /** The conditions, by their places in the spec. */
  readonly conditions: readonly (readonly [path: SpecPath, text: string])[];
}

/** The stream's `where` holds for every sink. Its `select` and `explain` are for the sinks that have none of their own. */
export function routesOf(spec: PartialStreamSpec): RouteSpec[] {
  const { sink, sinks, aggregate, outputMode } = spec;
  return (sinks ?? [sink]).map((routed, index) => {
    const path = sinks ? ['sinks', index] : ['sink'];
    const { where, select = spec.select, explain = spec.explain, ...own } = routed ?? {};
    const conditions = [
      ...(spec.where === undefined ? [] : [[['where'], spec.where] as const]),
      ...(where === undefined ? [] : [[[...path, 'where'], where] as const]),
    ];
    return {
      path,
      key: sinks ? `sinks[${index}]` : 'sink',
      sink: routed && (own as SinkSpec),
      query: { where: conditions.map(([, text]) => text), select, explain, aggregate, outputMode },
      conditions,
    };
  });
}
