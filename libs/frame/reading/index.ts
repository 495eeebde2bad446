export { parseDate } from './dates.ts';
export { AROUND_1970, needsEpochUnit, readEpoch, timeOfTicks } from './epochs.ts';
export * from './missing.ts';
export * from './names.ts';
export { isAmount, plainNumber } from './numbers.ts';
export * from './rows.ts';
export { Spellings } from './spellings.ts';
export * from './text.ts';
export * from './values.ts';
