/** A type that a schema gives to a number or to bytes. */
export type LogicalType =
  /** Days since 1970. */
  | { readonly kind: 'date' }
  /** Ticks since 1970, of which `ticks` make a millisecond. */
  | { readonly kind: 'timestamp'; readonly ticks: number }
  /** The bytes of a whole number, to be divided by ten to the power of `scale`. */
  | { readonly kind: 'decimal'; readonly scale: number }
  /** A record whose `scale` and `value` are those of a decimal. */
  | { readonly kind: 'variableDecimal' };

/** Wider than any database's decimal, and narrow enough to convert at once. */
export const MAX_DECIMAL_BYTES = 64;
const MAX_SCALE = 1000;
const EXACT_DIGITS = 15;

const CONNECT_DECIMAL = 'org.apache.kafka.connect.data.Decimal';
const CONNECT_TYPES = new Map<string, LogicalType>([
  ['org.apache.kafka.connect.data.Date', { kind: 'date' }],
  ['org.apache.kafka.connect.data.Timestamp', { kind: 'timestamp', ticks: 1 }],
  ['io.debezium.time.Date', { kind: 'date' }],
  ['io.debezium.time.Timestamp', { kind: 'timestamp', ticks: 1 }],
  ['io.debezium.time.MicroTimestamp', { kind: 'timestamp', ticks: 1e3 }],
  ['io.debezium.time.NanoTimestamp', { kind: 'timestamp', ticks: 1e6 }],
  ['io.debezium.data.VariableScaleDecimal', { kind: 'variableDecimal' }],
]);

/** A schema's `scale`, which may be text, within the bounds that `decimalOf` takes. Oracle's can be negative. */
export function scaleOf(scale: unknown): number {
  return Math.min(MAX_SCALE, Math.max(-MAX_SCALE, Math.trunc(Number(scale) || 0)));
}

/** The type that a Kafka Connect schema's name stands for. `scale` is the parameter of that name. */
export function connectType(name: unknown, scale?: unknown): LogicalType | undefined {
  if (name === CONNECT_DECIMAL) return { kind: 'decimal', scale: scaleOf(scale) };
  return typeof name === 'string' ? CONNECT_TYPES.get(name) : undefined;
}

/** Reads big-endian two's complement. Gives a number where a double holds every digit, and otherwise the digits as text. */
export function decimalOf(bytes: Buffer, scale: number): number | string {
  const stored = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
  const unscaled = scale < 0 ? stored * 10n ** BigInt(-scale) : stored;
  const digits = String(unscaled < 0n ? -unscaled : unscaled);
  const padded = digits.padStart(scale + 1, '0');
  const size = scale <= 0 ? digits : `${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  const text = unscaled < 0n ? `-${size}` : size;
  return digits.replace(/0+$/, '').length <= EXACT_DIGITS ? Number(text) : text;
}
