import type { Step } from '../step.ts';
import type { StreamColumns } from './columns.ts';

/** For a stream with no model: decodes the fields that the spec names, and passes them on. */
export function decodeStep(columns: StreamColumns): Step {
  const { fields, envelope } = columns;
  return {
    async apply({ input, output }) {
      const { frame: record, verdicts } = await input.decode(fields);
      const frame = envelope.length === 0 ? record : record.with((await input.decode(envelope)).frame.columns);
      return { input, frame, output: { ...output, values: columns.passed(frame) }, verdicts };
    },
  };
}
