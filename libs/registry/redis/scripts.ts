const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/**
 * Redis refuses a script for lack of memory only at its first write, and only if that write needs memory. A removal
 * that removes nothing therefore lets the rest of the script through.
 */
const EVEN_IF_FULL = `redis.call('HDEL', KEYS[1], 'none')`;

/** A sender that dies leaves its chunks behind for this long. */
const UPLOAD_TTL_MS = 120_000;
/** Longer than a connection that was given up on can still deliver what was sent on it. */
const RECEIPT_TTL_MS = 600_000;

/** KEYS: the upload. ARGV: the chunk's number, its bytes, and 1 if its transaction frees space. */
export const UPLOAD = `
-- The commit writes the values whole, so neither replicas nor the append-only file need the chunks.
pcall(redis.set_repl, redis.REPL_NONE)
if ARGV[3] == '1' then ${EVEN_IF_FULL} end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('PEXPIRE', KEYS[1], ${UPLOAD_TTL_MS})`;

export const OUTCOMES = { conflict: 0, applied: 1, uploadLost: 2 } as const;

/**
 * KEYS: the upload, the receipt and the mark of a replicated registry; each condition's key; then each write's key and
 * the listing of its collection.
 * ARGV: the revision, the channel to announce on, 1 if it frees space, 1 if it is durable, the number of uploaded
 * chunks, and the number of conditions; each condition's revision ('' for none); then each write's name, its lifetime
 * in milliseconds (0 for ever, -1 to remove) and its value or, after an upload, how many chunks make up its value.
 *
 * Returns the outcome and, for an applied durable transaction, whether there is a replica: 1, 0, or -1 if unknown.
 * A durable transaction leaves a receipt, so it is applied once however often it is sent.
 *
 * Redis never rolls a script back. So the caller puts the writes that store something first: a full Redis then refuses all.
 */
export const COMMIT = `
local upload, receipt, replicated = KEYS[1], KEYS[2], KEYS[3]
local revision, channel, freesSpace, durable = ARGV[1], ARGV[2], ARGV[3] == '1', ARGV[4] == '1'
local chunks, conditions = tonumber(ARGV[5]), tonumber(ARGV[6])

local function hasReplica()
  if redis.call('HGET', replicated, 'seen') then return 1 end
  local info = redis.pcall('INFO', 'replication')
  if type(info) ~= 'string' then return -1 end
  -- The backlog outlives the connection of a replica that is cut off.
  return (info:find('connected_slaves:[1-9]') or info:find('repl_backlog_active:1')) and 1 or 0
end
local function finish(outcome)
  if chunks > 0 then redis.call('DEL', upload) end
  return { outcome, durable and outcome == ${OUTCOMES.applied} and hasReplica() or 0 }
end

if durable and redis.call('HGET', receipt, 'applied') then return finish(${OUTCOMES.applied}) end
for i = 1, conditions do
  if (redis.call('HGET', KEYS[3 + i], 'revision') or '') ~= ARGV[6 + i] then return finish(${OUTCOMES.conflict}) end
end
if chunks > 0 and redis.call('HLEN', upload) ~= chunks then return finish(${OUTCOMES.uploadLost}) end

local taken = 0
local function valueOf(argument)
  if chunks == 0 then return argument end
  local parts = {}
  for i = 1, tonumber(argument) do parts[i] = redis.call('HGET', upload, taken + i) end
  taken = taken + #parts
  return table.concat(parts)
end
${NOW}
if freesSpace then ${EVEN_IF_FULL} end
local at = 7 + conditions
for i = 4 + conditions, #KEYS, 2 do
  local key, listing, name, lifetime = KEYS[i], KEYS[i + 1], ARGV[at], tonumber(ARGV[at + 1])
  if lifetime < 0 then
    redis.call('DEL', key)
    redis.call('ZREM', listing, name)
  else
    redis.call('HSET', key, 'revision', revision, 'value', valueOf(ARGV[at + 2]))
    if lifetime > 0 then redis.call('PEXPIRE', key, lifetime) else redis.call('PERSIST', key) end
    redis.call('ZADD', listing, lifetime > 0 and now + lifetime or '+inf', name)
  end
  redis.call('ZREMRANGEBYSCORE', listing, '-inf', now - 1)
  at = at + 3
end
if durable then
  redis.call('HSET', receipt, 'applied', 1)
  redis.call('PEXPIRE', receipt, ${RECEIPT_TTL_MS})
end
-- Only a hint, so a user who may not publish can still write.
if channel ~= '' then redis.pcall('PUBLISH', channel, '') end
return finish(${OUTCOMES.applied})`;

/** KEYS: a collection's listing, which is a sorted set of names by the time at which they expire. */
export const LIST = `${NOW}
return redis.call('ZRANGEBYSCORE', KEYS[1], now, '+inf')`;
