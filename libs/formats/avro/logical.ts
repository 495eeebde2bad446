import { isRecord } from '../../frame/index.ts';
import { connectType, type LogicalType, scaleOf } from '../shared/values/logical-types.ts';
import type { AvroType } from './types.ts';

const AVRO_TYPES = new Map<unknown, LogicalType>([
  ['date', { kind: 'date' }],
  ...Object.entries({ millis: 1, micros: 1e3, nanos: 1e6 }).flatMap(([unit, ticks]): [string, LogicalType][] => [
    [`timestamp-${unit}`, { kind: 'timestamp', ticks }],
    [`local-timestamp-${unit}`, { kind: 'timestamp', ticks }],
  ]),
]);

/** Debezium's decimal with a scale in each value. */
function isScaleAndValue(fields: unknown): boolean {
  const shape = (field: unknown): unknown => isRecord(field) && `${field.name} ${kindOf(field.type)}`;
  const kindOf = (type: unknown): unknown => (isRecord(type) ? kindOf(type.type) : typeof type === 'string' && type);
  return Array.isArray(fields) && fields.map(shape).join() === 'scale int,value bytes';
}

function suits({ kind: logical }: LogicalType, kind: AvroType['kind'], schema: Record<string, unknown>): boolean {
  switch (logical) {
    case 'date':
      return kind === 'int';
    case 'timestamp':
      return kind === 'long';
    case 'decimal':
      return kind === 'bytes' || kind === 'fixed';
    case 'variableDecimal':
      return kind === 'record' && isScaleAndValue(schema.fields);
  }
}

/** A schema's logical type: Avro's own, or else Kafka Connect's. As in Java, one that does not suit the kind is ignored. */
export function logicalTypeOf(
  schema: Record<string, unknown>,
  kind: AvroType['kind'],
): Pick<AvroType, 'logical' | 'fromConnect' | 'precision'> {
  const parameters = isRecord(schema['connect.parameters']) ? schema['connect.parameters'] : {};
  const own: LogicalType | undefined =
    schema.logicalType === 'decimal'
      ? { kind: 'decimal', scale: scaleOf(schema.scale) }
      : AVRO_TYPES.get(schema.logicalType);
  const logical = [own, connectType(schema['connect.name'], parameters.scale)].find(
    (candidate) => candidate && suits(candidate, kind, schema),
  );
  const precision = Number(schema.precision ?? parameters['connect.decimal.precision']) || Number.POSITIVE_INFINITY;
  return { logical, fromConnect: logical !== own && logical !== undefined, precision };
}
