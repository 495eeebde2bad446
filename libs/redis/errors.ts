import { messageOf, ScorelineError } from '../core/index.ts';
import type { RedisAddress } from './address.ts';

/** Replies that mean "not now". Any other error reply is a refusal, which trying again will not change. */
const TRANSIENT_REPLY = /\b(LOADING|BUSY|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|NOREPLICAS|max number of clients)\b/;
const CREDENTIALS_REPLY = /\b(NOAUTH|WRONGPASS|invalid password)\b/;
const CERTIFICATE_FAULT = /certificate|altnames/i;

function adviceOn(reply: string, settings: string): string {
  const advice = [
    [/^MOVED /, ' It is a cluster: start the URL with redis+cluster://.'],
    [/self.signed|unable to (get|verify)/, ` Name its authority's certificate in ${settings}_CA_FILE.`],
    [/certificate required/, ` Set ${settings}_CERT_FILE and ${settings}_KEY_FILE.`],
    [/NOPERM|user executing the script/, ' ACL LOG on the server names what the user lacks.'],
  ] as const;
  return advice.find(([sign]) => sign.test(reply))?.[1] ?? '';
}

/** Redis answered, so it is known that the command was refused. */
export const isReply = (error: unknown): boolean => error instanceof Error && error.name === 'ReplyError';

/** What ioredis says of a failure, with no password in it. */
export function reasonOf(error: unknown, { password, sentinelPassword }: RedisAddress): string {
  const { name, code } = error as NodeJS.ErrnoException;
  let reason = name === 'MaxRetriesPerRequestError' ? 'the connection was lost' : messageOf(error) || String(code);
  reason = reason.replace(/ script: \w+, on @user_script.*/s, '').trim();
  for (const secret of [password, sentinelPassword]) if (secret) reason = reason.replaceAll(secret, '***');
  return reason.replace(/\.$/, '');
}

/** A coded error, with no `cause`: ioredis attaches the failed command to its error, and that can be AUTH. */
export function explain(error: unknown, address: RedisAddress): ScorelineError {
  if (error instanceof ScorelineError) return error;
  const [redis, reason, raw] = [`Redis at ${address.display}`, reasonOf(error, address), messageOf(error)];
  const { settings, howToFree, unavailable: outage, full = 'SERVER_REFUSED' } = address.purpose;
  const refused = (message: string): ScorelineError => new ScorelineError('SERVER_REFUSED', message);
  const unavailable = (message: string): ScorelineError => new ScorelineError(outage, message);

  if (raw.startsWith('All sentinels') && (CREDENTIALS_REPLY.test(raw) || raw.includes('NOPERM'))) {
    const advice = `Check ${settings}_SENTINEL_USERNAME and ${settings}_SENTINEL_PASSWORD.`;
    return refused(`The sentinels of ${redis} refused the login (${reason.replace(/.*Last error: /s, '')}). ${advice}`);
  }
  if (CREDENTIALS_REPLY.test(raw))
    return refused(`${redis} refused the login (${reason}). Check the password in the URL or in ${settings}_PASSWORD.`);
  if (/\bOOM\b/.test(raw))
    return new ScorelineError(full, `${redis} is full: its memory is at maxmemory. Raise maxmemory, or ${howToFree}.`);
  if (/\bMISCONF\b/.test(raw))
    return new ScorelineError(
      full,
      `${redis} cannot write to its disk, which may be full, so it takes no writes. Mend that disk.`,
    );
  if (/\bNOREPLICAS\b/.test(raw))
    return unavailable(`${redis} takes no writes: it has fewer replicas than min-replicas-to-write. Check them.`);
  if (CERTIFICATE_FAULT.test(raw) || (isReply(error) && !TRANSIENT_REPLY.test(raw)))
    return refused(`${redis} cannot be used: ${reason}.${adviceOn(raw, settings)}`);
  if (raw.startsWith('Socket timeout'))
    return unavailable(
      `${redis} was silent for ${address.timeoutMs} ms. Check that it is running; if it is only slow, raise ?timeout= in the URL.`,
    );
  return unavailable(`${redis} cannot be reached (${reason}). Check that it is running, and the URL.`);
}
