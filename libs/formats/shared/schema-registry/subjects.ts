import { ScorelineError } from '../../../core/index.ts';
import type { CodecContext, EncoderOptions } from '../records/options.ts';

/** A context with no subject, as in `:.prod:`. */
const isContext = (subject: string): boolean => /^:\.[^:]*:$/.test(subject);

/** The subject that a source gives with each id, so that the registry looks in the right context. */
export function sourceSubject(
  subject: string | undefined,
  { topic, part = 'value' }: CodecContext,
): string | undefined {
  return subject ?? (topic === undefined ? undefined : `${topic}-${part}`);
}

/** A sink's subject, by Confluent's strategies. `recordName` is that of the schema in hand, if there is one. */
export function sinkSubject(options: EncoderOptions, { topic }: CodecContext, recordName = options.recordName): string {
  const { subject = '', subjectNameStrategy: strategy } = options;
  if (subject && !isContext(subject)) {
    if (strategy)
      throw new ScorelineError('BAD_SPEC', 'The sink has both a subject and a subjectNameStrategy. Remove one.');
    return subject;
  }
  if (strategy === undefined || strategy === 'topic') return `${subject}${topic}-value`;
  if (!recordName)
    throw new ScorelineError(
      'BAD_SPEC',
      `The subjectNameStrategy ${strategy} needs the sink's recordName, such as com.example.Score.`,
    );
  return strategy === 'record' ? subject + recordName : `${subject}${topic}-${recordName}`;
}
