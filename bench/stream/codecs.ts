import type { Prediction } from '../../libs/frame/index.ts';
import type { Passenger } from '../../test/support/passengers.ts';
import { PASSENGER, PASSENGER_SCHEMA, PREDICTION, PREDICTION_SCHEMA } from './avro.ts';
import { PASSENGER_MESSAGE, PREDICTION_MESSAGE, PROTO_FILE } from './protobuf.ts';

export type Format = 'json' | 'avro' | 'protobuf';

/** The text of a `schemaFile`, and for Protobuf its `message`. */
interface SchemaKeys {
  readonly text: string;
  readonly message?: string;
}

/** How the benchmark writes a format's input and reads its output, with code that is not Scoreline's. */
interface Codec {
  readonly source?: SchemaKeys;
  readonly sink?: SchemaKeys;
  write(passenger: Passenger): string | Uint8Array;
  read(bytes: Buffer): Required<Prediction>;
}

/** In the order of the schema, which `toObject` does not keep. */
function readPrediction(bytes: Buffer): Required<Prediction> {
  const record = PREDICTION_MESSAGE.toObject(PREDICTION_MESSAGE.decode(bytes), { defaults: true, longs: Number });
  return Object.fromEntries(
    PREDICTION_MESSAGE.fieldsArray.map(({ name }) => [name, record[name]]),
  ) as Required<Prediction>;
}

export const CODECS: Record<Format, Codec> = {
  json: { write: (passenger) => JSON.stringify(passenger), read: (bytes) => JSON.parse(bytes.toString()) },
  avro: {
    source: { text: JSON.stringify(PASSENGER_SCHEMA) },
    sink: { text: JSON.stringify(PREDICTION_SCHEMA) },
    write: (passenger) => PASSENGER.toBuffer(passenger),
    read: (bytes) => PREDICTION.fromBuffer(bytes),
  },
  protobuf: {
    source: { text: PROTO_FILE, message: 'Passenger' },
    sink: { text: PROTO_FILE, message: 'Prediction' },
    write: (passenger) => PASSENGER_MESSAGE.encode(passenger).finish(),
    read: readPrediction,
  },
};
