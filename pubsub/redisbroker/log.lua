-- One log: a hash that describes its end, and a stream of its entries.
-- Each entry's tag is a hash of the one before, so a tag stands for the whole history up to it.
-- Every operation may run twice, because go-redis sends it again when a reply is lost.

local headKey, logKey = KEYS[1], KEYS[2]
local operation = ARGV[1]
local maxEvents, maxBytes, maxAge, ttl = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5]

local head = redis.call('HMGET', headKey, 'seq', 'tag', 'bytes', 'oldest')
local seq, tag, bytes, oldest = tonumber(head[1]), head[2], tonumber(head[3]), tonumber(head[4])

local function position()
  return seq and seq .. '-' .. tag or ''
end

if operation == 'peek' or (not seq and (operation == 'touch' or operation == 'read')) then
  return { position() }
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local changed = false

local function nextTag(previous)
  return string.sub(redis.sha1hex(previous .. ARGV[6]), 1, 16)
end

if not seq then
  seq, tag, changed = 0, nextTag(time[1] .. time[2]), true
  redis.call('HSET', headKey, 'seq', seq, 'tag', tag) -- first, since a full Redis only refuses a script's first write
  redis.call('DEL', logKey) -- left over if the hash alone was evicted
end

local length = redis.call('XLEN', logKey)
if length == 0 then
  bytes, oldest = 0, now
end

-- append takes a nonce, a channel, how long to remember its id, and the events. KEYS[3] stands for the id.
if operation == 'append' and redis.call('EXISTS', KEYS[3]) == 0 then
  for i = 9, #ARGV do
    local previous = tag
    seq, tag, length, bytes = seq + 1, nextTag(previous), length + 1, bytes + #ARGV[i]
    redis.call('XADD', logKey, seq .. '-0', 'prev', previous, 'tag', tag, 'time', now, 'data', ARGV[i])
  end
  redis.call('SET', KEYS[3], '', 'PX', ARGV[8])
  redis.pcall('PUBLISH', ARGV[7], '') -- if an ACL forbids it, sweeps still find the events
  changed = true
end

-- oldest is no later than the first entry's time, which spares most calls a look at that entry.
while length > 0 and (length > maxEvents or bytes > maxBytes or now - oldest > maxAge) do
  local first = redis.call('XRANGE', logKey, '-', '+', 'COUNT', 1)[1][2]
  oldest, changed = tonumber(first[6]), true
  if length > maxEvents or bytes > maxBytes or now - oldest > maxAge then
    length, bytes = length - 1, bytes - #first[8]
    redis.call('XTRIM', logKey, 'MAXLEN', length)
  end
end

redis.call('PEXPIRE', headKey, ttl)
redis.call('PEXPIRE', logKey, ttl)
if changed then
  redis.call('HSET', headKey, 'seq', seq, 'tag', tag, 'bytes', bytes, 'oldest', oldest)
end

-- read takes the seq to read after. It returns a page of about 256 KiB at most, as four strings for each entry.
local reply = { position() }
if operation == 'read' and length > 0 and tonumber(ARGV[6]) < seq then
  local count = math.max(1, math.min(256, math.floor(256 * 1024 * length / math.max(bytes, 1))))
  for _, entry in ipairs(redis.call('XRANGE', logKey, '(' .. ARGV[6] .. '-0', '+', 'COUNT', count)) do
    local n, fields = #reply, entry[2]
    reply[n + 1], reply[n + 2], reply[n + 3], reply[n + 4] = entry[1], fields[2], fields[4], fields[8]
  end
end
return reply
