import type { RedisClient } from '../../redis/index.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';

/** The field in which a hash remembers where its results came from. */
export const MARK = '_scoreline';

/** One result for one key. */
export interface Write {
  /** Names a sequence, such as a partition, in letters, digits, "-" and "_". */
  readonly origin: string;
  /** Orders the writes of one origin. */
  readonly number: number;
  /** Orders the writes of different origins. With 0, the one that arrives later wins. */
  readonly time: number;
  /** Names and values, in turn. */
  readonly fields: readonly string[];
}

export interface Outcome {
  /** The keys that hold something that no sink wrote, with its Redis type. They are left as they are. */
  readonly foreign: Map<string, string>;
  /** The greatest time that a write lost to, or 0. */
  lostTo: number;
}

/*
 * The mark is "TIME ORIGIN=NUMBER ORIGIN=NUMBER …", and its first origin is that of the stored result. The other origins
 * are kept since, with the stored result's position alone, a replay could get past it by way of another partition.
 *
 * HSET must be the first write: Redis checks maxmemory only until a script has written, and lets a deletion through.
 */
const SCRIPT = `
local function write(key, mark, origin, number, time, first, last)
  local heldTime, holder = string.match(mark, '^(%d+) ([^=]+)')
  local seen, others = -1, {}
  for name, at in string.gmatch(mark, '(%S+)=(%d+)') do
    if name == origin then seen = tonumber(at)
    elseif #others < ${CONNECTOR_LIMITS.redisOrigins.max - 1} then others[#others + 1] = name .. '=' .. at end
  end
  if tonumber(number) < seen or (tonumber(number) == seen and holder ~= origin) then return 0 end

  if holder and holder ~= origin and time ~= '0' and tonumber(time) < tonumber(heldTime) then
    table.insert(others, 2, origin .. '=' .. number)
    redis.call('HSET', key, '${MARK}', heldTime .. ' ' .. table.concat(others, ' '))
    return tonumber(heldTime)
  end

  table.insert(others, 1, origin .. '=' .. number)
  redis.call('HSET', key, '${MARK}', time .. ' ' .. table.concat(others, ' '))
  for from = first, last, 1000 do redis.call('HSET', key, unpack(ARGV, from, math.min(from + 999, last))) end
  if holder and redis.call('HLEN', key) > (last - first + 1) / 2 + 1 then
    local kept = { ['${MARK}'] = true }
    for at = first, last, 2 do kept[ARGV[at]] = true end
    for _, field in ipairs(redis.call('HKEYS', key)) do
      if not kept[field] then redis.call('HDEL', key, field) end
    end
  end
  redis.call('PEXPIRE', key, ARGV[1])
  return 0
end

local replies, at = {}, 2
for index, key in ipairs(KEYS) do
  local last = at + 3 + tonumber(ARGV[at + 3])
  local kind = redis.call('TYPE', key).ok
  local mark = (kind == 'none' and '') or (kind == 'hash' and redis.call('HGET', key, '${MARK}'))
  replies[index] = mark and write(key, mark, ARGV[at], ARGV[at + 1], ARGV[at + 2], at + 4, last) or kind
  at = last + 1
end
return replies`;

/** Redis serves nobody else while a script runs, so each call is kept to about a millisecond. */
const ARGUMENTS_PER_CALL = 2000;

type Scripted = RedisClient & {
  writeLatest?(keyCount: number, keysAndArguments: string[]): Promise<(number | string)[]>;
};

/** Stores each write unless its key holds a later one. Every call is sent before any reply is awaited. */
export async function writeLatest(
  client: Scripted,
  writesByKey: ReadonlyMap<string, readonly Write[]>,
  expireAfterMs: number,
): Promise<Outcome> {
  if (!client.writeLatest) client.defineCommand('writeLatest', { lua: SCRIPT });
  const outcome: Outcome = { foreign: new Map(), lostTo: 0 };
  const send = async (keys: string[], values: string[]): Promise<void> => {
    const replies = await client.writeLatest?.(keys.length, keys.concat(String(Math.ceil(expireAfterMs)), values));
    for (const [index, reply] of replies?.entries() ?? []) {
      if (typeof reply === 'string') outcome.foreign.set(keys[index], reply);
      else outcome.lostTo = Math.max(outcome.lostTo, reply);
    }
  };

  const calls: Promise<void>[] = [];
  let [keys, values]: string[][] = [[], []];
  for (const [key, writes] of writesByKey) {
    for (const { origin, number, time, fields } of writes) {
      keys.push(key);
      values.push(origin, String(number), String(time), String(fields.length));
      for (const field of fields) values.push(field);
    }
    // In a cluster, the keys of one call must share a slot.
    if (!client.isCluster && values.length < ARGUMENTS_PER_CALL) continue;
    calls.push(send(keys, values));
    [keys, values] = [[], []];
  }
  if (keys.length > 0) calls.push(send(keys, values));
  await Promise.all(calls);
  return outcome;
}
