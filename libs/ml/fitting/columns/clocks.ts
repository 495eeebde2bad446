/* Times of day and lengths of time with colons: `22:20`, `10:20 PM`, `1:02:03`, and pandas's `0 days 01:33:00`. */
import { type Form, type Style, sqlText, type Texts, times } from './style.ts';

const CLOCK = /^(\d+ days?,? )?(\d+):[0-5]\d(:[0-5]\d)?(\.\d+)?( ?[AaPp][Mm])?$/;

interface Layout {
  readonly days: boolean;
  readonly threeFields: boolean;
  readonly twelveHour: boolean;
}

/** It counts in the unit of its last field, times `factor`. */
function formOf({ days, threeFields, twelveHour }: Layout, factor: number): Form {
  const fields = `${twelveHour ? '(?:0?[0-9]|1[0-2])' : '[0-9]+'}:[0-5][0-9]${threeFields ? ':[0-5][0-9]' : ''}`;
  // With two fields, only seconds can have a fraction, and the first field is minutes.
  const pattern = `^${days ? '[0-9]+ days?,? ' : ''}${fields}(?:[.][0-9]+)?${twelveHour ? ' ?[AaPp][Mm]' : ''}$`;
  const value = (text: string): string => {
    const found = (own: string): string => `double(regexp_extract(${text}, ${sqlText(own)}))`;
    const first = twelveHour ? `(${found('([0-9]+):')} % 12 + if(${text} ILIKE '%pm', 12, 0))` : found('([0-9]+):');
    const hour = factor * (threeFields ? 3600 : 60);
    return [
      ...(days ? [times(24 * hour, found('([0-9]+) '))] : []),
      times(hour, first),
      times(hour / 60, found(':([0-9.]+)')),
      ...(threeFields ? [found(':[0-9]+:([0-9.]+)')] : []),
    ].join(' + ');
  };
  return { pattern, value };
}

/** It counts minutes in `22:20`, and seconds if any text has a third field. */
export function clockStyle(texts: Texts): Style | undefined {
  const clocks = [...texts.keys()].flatMap((text) => {
    const [, days, first, third, , half] = CLOCK.exec(text) ?? [];
    const layout = { days: days !== undefined, threeFields: third !== undefined, twelveHour: half !== undefined };
    return first === undefined ? [] : { layout, first: Number(first) };
  });
  if (clocks.length === 0) return undefined;
  const layouts = [...new Map(clocks.map(({ layout }) => [JSON.stringify(layout), layout])).values()];
  const hasSeconds = layouts.some(({ threeFields }) => threeFields);
  // Beside 1:02:03, a time such as 45:10 is minutes and seconds.
  const hasHours = clocks.every(({ layout, first }) => layout.threeFields || first <= 24);
  const forms = layouts.map((layout) => formOf(layout, hasSeconds && hasHours && !layout.threeFields ? 60 : 1));
  const isOfDay = clocks.every(({ layout, first }) => !layout.days && first <= 24);
  return { kind: 'unit', scales: [{ unit: '', forms }], ...(isOfDay && { day: hasSeconds ? 86_400 : 1440 }) };
}
