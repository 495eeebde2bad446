import avsc, { type Schema } from 'avsc';

const record = (name: string, fields: Record<string, unknown>): Schema =>
  ({ type: 'record', name, fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })) }) as Schema;

export const PASSENGER_SCHEMA = record('Passenger', {
  PassengerId: 'long',
  Pclass: 'int',
  Name: 'string',
  Sex: 'string',
  Age: ['null', 'double'],
  SibSp: 'int',
  Parch: 'int',
  Ticket: 'string',
  Fare: 'double',
  Cabin: ['null', 'string'],
  Embarked: 'string',
});

export const PREDICTION_SCHEMA = record('Prediction', {
  id: 'string',
  model: 'string',
  version: 'int',
  prediction: 'double',
  probability: { type: 'array', items: 'double' },
  values: record('Values', { PassengerId: 'long' }),
});

export const PASSENGER = avsc.Type.forSchema(PASSENGER_SCHEMA);
export const PREDICTION = avsc.Type.forSchema(PREDICTION_SCHEMA);
