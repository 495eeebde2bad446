const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/**
 * KEYS: each condition's key; then each write's key and the listing of its collection.
 * ARGV: the revision, the channel to announce on, the number of conditions; each condition's revision ('' for none);
 * then each write's name, lifetime in milliseconds (0 for ever, -1 to remove) and value.
 *
 * Redis refuses a script for lack of memory only at its first write that needs any, and never rolls one back. So the
 * caller puts the writes that store something first: then a full Redis refuses them all.
 */
export const COMMIT = `
local revision, channel, conditions = ARGV[1], ARGV[2], tonumber(ARGV[3])
for i = 1, conditions do
  if (redis.call('HGET', KEYS[i], 'revision') or '') ~= ARGV[3 + i] then return 0 end
end
${NOW}
local at = 4 + conditions
for i = conditions + 1, #KEYS, 2 do
  local key, listing, name, lifetime = KEYS[i], KEYS[i + 1], ARGV[at], tonumber(ARGV[at + 1])
  if lifetime < 0 then
    redis.call('DEL', key)
    redis.call('ZREM', listing, name)
  else
    redis.call('HSET', key, 'revision', revision, 'value', ARGV[at + 2])
    if lifetime > 0 then redis.call('PEXPIRE', key, lifetime) else redis.call('PERSIST', key) end
    redis.call('ZADD', listing, lifetime > 0 and now + lifetime or '+inf', name)
  end
  redis.call('ZREMRANGEBYSCORE', listing, '-inf', now - 1)
  at = at + 3
end
-- Only a hint, so a user who may not publish can still write.
if channel ~= '' then redis.pcall('PUBLISH', channel, '') end
return 1`;

/** KEYS: a collection's listing, which is a sorted set of names by the time at which they expire. */
export const LIST = `${NOW}
return redis.call('ZRANGEBYSCORE', KEYS[1], now, '+inf')`;
