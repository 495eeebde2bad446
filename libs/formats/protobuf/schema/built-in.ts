import type { FileDeclaration } from './declarations.ts';
import { parseProto } from './parse.ts';

export const TIMESTAMP_TYPE = 'google.protobuf.Timestamp';
export const DURATION_TYPE = 'google.protobuf.Duration';
export const STRUCT_TYPE = 'google.protobuf.Struct';
export const VALUE_TYPE = 'google.protobuf.Value';
export const LIST_TYPE = 'google.protobuf.ListValue';
export const DATE_TYPE = 'google.type.Date';
export const MONEY_TYPE = 'google.type.Money';
export const DECIMAL_TYPE = 'google.type.Decimal';
export const CONFLUENT_DECIMAL_TYPE = 'confluent.type.Decimal';

/** The seconds of the years 1 to 9999, which are all that a Timestamp may hold. */
export const TIMESTAMP_SECONDS = { min: -62_135_596_800, max: 253_402_300_799 };

const WRAPPED = ['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'String', 'Bytes'];
const WRAPPER_TYPES = new Set(WRAPPED.map((name) => `google.protobuf.${name}Value`));

/** Whether a message is only a scalar that can be null. */
export const isWrapper = (name: string | undefined): boolean => WRAPPER_TYPES.has(name ?? '');

/** A message whose fields are numbered from 1. */
const message = (name: string, ...fields: string[]): string =>
  `message ${name} { ${fields.map((field, index) => `${field} = ${index + 1};`).join(' ')} }`;

/** An enum whose values are numbered from 0. */
const enumeration = (name: string, values: string): string =>
  `enum ${name} { ${values.split(' ').reduce((text, value, index) => `${text}${value} = ${index}; `, '')}}`;

const each = (type: string, names: string): string[] => names.split(' ').map((name) => `${type} ${name}`);

/** Confluent's serializers register no reference for these types, since every reader is taken to know them. */
const PACKAGES: Record<string, string[]> = {
  'google.protobuf': [
    message('Timestamp', 'int64 seconds', 'int32 nanos'),
    message('Duration', 'int64 seconds', 'int32 nanos'),
    message('Any', 'string type_url', 'bytes value'),
    message('Empty'),
    message('FieldMask', 'repeated string paths'),
    message('Struct', 'map<string, Value> fields'),
    message('ListValue', 'repeated Value values'),
    `message Value { oneof kind { NullValue null_value = 1; double number_value = 2; string string_value = 3;
      bool bool_value = 4; Struct struct_value = 5; ListValue list_value = 6; } }`,
    enumeration('NullValue', 'NULL_VALUE'),
    ...WRAPPED.map((name) => message(`${name}Value`, `${name.toLowerCase()} value`)),
  ],
  'google.type': [
    message('Date', ...each('int32', 'year month day')),
    message('Money', 'string currency_code', 'int64 units', 'int32 nanos'),
    message('Decimal', 'string value'),
    message('TimeOfDay', ...each('int32', 'hours minutes seconds nanos')),
    message('LatLng', ...each('double', 'latitude longitude')),
    message('Fraction', ...each('int64', 'numerator denominator')),
    message('Quaternion', ...each('double', 'x y z w')),
    message('Interval', ...each(TIMESTAMP_TYPE, 'start_time end_time')),
    message('Color', ...each('float', 'red green blue'), 'google.protobuf.FloatValue alpha'),
    message('Expr', ...each('string', 'expression title description location')),
    message('TimeZone', ...each('string', 'id version')),
    `message DateTime { int32 year = 1; int32 month = 2; int32 day = 3; int32 hours = 4; int32 minutes = 5;
      int32 seconds = 6; int32 nanos = 7; oneof time_offset { ${DURATION_TYPE} utc_offset = 8; TimeZone time_zone = 9; } }`,
    `message PhoneNumber { ${message('ShortCode', 'string region_code', 'string number')}
      oneof kind { string e164_number = 1; ShortCode short_code = 2; } string extension = 3; }`,
    message(
      'PostalAddress',
      'int32 revision',
      ...each('string', 'region_code language_code postal_code sorting_code administrative_area locality sublocality'),
      ...each('repeated string', 'address_lines recipients'),
      'string organization',
    ),
    enumeration('DayOfWeek', 'DAY_OF_WEEK_UNSPECIFIED MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY'),
    enumeration('CalendarPeriod', 'CALENDAR_PERIOD_UNSPECIFIED DAY WEEK FORTNIGHT MONTH QUARTER HALF YEAR'),
    enumeration(
      'Month',
      'MONTH_UNSPECIFIED JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER',
    ),
  ],
  'confluent.type': [
    message('Decimal', 'bytes value', 'uint32 precision', 'int32 scale'),
    message('Variant', ...each('bytes', 'metadata value')),
  ],
};

let files: FileDeclaration[] | undefined;

export function builtInFiles(): readonly FileDeclaration[] {
  files ??= Object.entries(PACKAGES).map(([name, types]) =>
    parseProto(`syntax = "proto3"; package ${name}; ${types.join('\n')}`, name),
  );
  return files;
}

/** Whether the types of this import are built in. */
export const isBuiltIn = (path: string): boolean =>
  /^(google\/(protobuf|type)\/|confluent\/(types?\/|meta\.proto))/.test(path);
