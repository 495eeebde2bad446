import { avroRecord } from '../record-support.ts';

const connect = (type: string, name: string, extra = {}) => ({
  type,
  'connect.version': 1,
  'connect.name': name,
  ...extra,
});

/** A table's row as Confluent's AvroConverter describes it for Debezium. */
export const ROW = avroRecord(
  {
    id: 'int',
    born: ['null', connect('int', 'io.debezium.time.Date')],
    seen: connect('long', 'io.debezium.time.MicroTimestamp'),
    amount: connect('bytes', 'org.apache.kafka.connect.data.Decimal', { 'connect.parameters': { scale: '2' } }),
    rate: [
      'null',
      {
        ...avroRecord({ scale: 'int', value: 'bytes' }, 'VariableScaleDecimal'),
        'connect.name': 'io.debezium.data.VariableScaleDecimal',
      },
    ],
  },
  'Value',
);

export const CHANGE = {
  ...avroRecord(
    {
      before: ['null', ROW],
      after: ['null', 'Value'],
      source: avroRecord({ table: 'string' }, 'Source'),
      op: 'string',
      ts_ms: ['null', 'long'],
    },
    'Envelope',
  ),
  namespace: 'pg.public.orders',
};

export const change = (op: string, row: object) => ({
  before: op === 'd' ? row : null,
  after: op === 'd' ? null : row,
  source: { table: 'orders' },
  op,
  ts_ms: null,
});
