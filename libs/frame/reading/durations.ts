const NUMBER = String.raw`(-?\d{1,12}(?:\.\d{1,9})?)`;
/** Years and months have no fixed length, so they are not read. */
const ISO = new RegExp(`^(-)?P(?=.)(?:${NUMBER}D)?(?:T(?=.)(?:${NUMBER}H)?(?:${NUMBER}M)?(?:${NUMBER}S)?)?$`);
/** As pandas and Python print one: the days carry their own sign, and the time is added to them. */
const CLOCK = /^(?:(-?\d{1,9}) days?,? ?)?(?:([+-])?(\d{1,9}):(\d\d):(\d\d(?:\.\d{1,9})?))?$/;
/** Protobuf's JSON. */
const SECONDS = new RegExp(`^${NUMBER}s$`);

function milliseconds(days = '0', hours = '0', minutes = '0', seconds = '0'): number {
  const whole = ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60_000;
  return whole + Math.round(Number(seconds) * 1e6) / 1000;
}

/** A length of time that names its units, in milliseconds: `PT1H33M`, `0 days 01:33:00` or `5580s`. */
export function parseDuration(text: string): number | undefined {
  const iso = ISO.exec(text);
  if (iso) return (iso[1] ? -1 : 1) * milliseconds(...iso.slice(2));
  const clock = text === '' ? null : CLOCK.exec(text);
  if (clock) return milliseconds(clock[1]) + (clock[2] === '-' ? -1 : 1) * milliseconds('0', ...clock.slice(3));
  const seconds = SECONDS.exec(text);
  return seconds ? milliseconds('0', '0', '0', seconds[1]) : undefined;
}
