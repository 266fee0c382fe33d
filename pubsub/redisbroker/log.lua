-- One log: a hash that describes its end, and a stream of its entries.
-- Each entry's tag is a hash of the one before, so a tag stands for the whole history up to it.
-- Every operation may run twice, because go-redis sends it again when a reply is lost.
--
-- Each reply starts with the position of the log's end. After the five arguments that all of them take:
--
--   peek                                    changes nothing
--   touch                                   trims, and pushes the expiry back; adds 'untrimmed' if more must go
--   head    NONCE                           makes the log if there is none
--   read    SEQ                             adds a page of the entries after SEQ, as four strings each
--   tail    SEQ                             is read, but adds only 'far' if there are more than a few
--   append  NONCE CHANNEL ID_TTL EVENT...   KEYS[3] stands for the id; adds Redis's error if it can't announce

local PAGE_ENTRIES, PAGE_BYTES = 256, 256 * 1024
local TAIL_ENTRIES, TAIL_BYTES = 32, 64 * 1024
local ANNOUNCED_BYTES = 32 * 1024
-- What one call trims, besides twice what it has appended. Redis serves nobody else meanwhile.
local TRIM_ENTRIES, TRIM_BYTES = 512, 1024 * 1024

local headKey, logKey = KEYS[1], KEYS[2]
local operation = ARGV[1]
local maxEvents, maxBytes, maxAge, ttl = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5]

-- oldest is no later than the first entry's time, which spares most calls a look at that entry.
local head = redis.call('HMGET', headKey, 'seq', 'tag', 'bytes', 'oldest')
local seq, tag, bytes, oldest = tonumber(head[1]), head[2], tonumber(head[3]), tonumber(head[4])

local function position()
  return seq and seq .. '-' .. tag or ''
end

local makesLog = operation == 'append' or operation == 'head'
if operation == 'peek' or not (seq or makesLog) then
  return { position() }
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local changed = false

local function nextTag(previous)
  return string.sub(redis.sha1hex(previous .. ARGV[6]), 1, 16)
end

if not seq then
  seq = 0
  tag = nextTag(time[1] .. time[2])
  changed = true
  redis.call('HSET', headKey, 'seq', seq, 'tag', tag) -- first, since a full Redis only refuses a script's first write
  redis.call('DEL', logKey) -- left over if the hash alone was evicted
end

local length = redis.call('XLEN', logKey)
if length == 0 then
  bytes = 0
  oldest = now
end

-- append adds the events and announces them. It returns how many, their bytes, and why the announcement failed.
-- format.go describes an announcement.
local function append()
  local announcement = { '1', seq, tag }
  local size = 0
  for i = 9, #ARGV do
    local data, previous = ARGV[i], tag
    seq = seq + 1
    tag = nextTag(previous)
    size = size + #data
    redis.call('XADD', logKey, seq .. '-0', 'prev', previous, 'tag', tag, 'time', now, 'data', data)
    if announcement and size + 24 * (i - 8) <= ANNOUNCED_BYTES then
      announcement[#announcement + 1] = tag .. ' ' .. #data .. ' ' .. data
    else
      announcement = nil
    end
  end
  local count = #ARGV - 8
  length = length + count
  bytes = bytes + size
  changed = true
  redis.call('SET', KEYS[3], '', 'PX', ARGV[8])

  -- If an ACL forbids this, sweeps still find the events.
  local published = redis.pcall('PUBLISH', ARGV[7], announcement and table.concat(announcement, ' ') or '')
  return count, size, type(published) == 'table' and published.err or nil
end

local function isOver()
  return length > 0 and (length > maxEvents or bytes > maxBytes or now - oldest > maxAge)
end

-- trim drops the oldest entries while the log is over its retention, until it has seen that many entries or bytes.
-- It looks at one entry first, which is usually enough, and then at twice as many each time.
local function trim(entryLimit, byteLimit)
  local count = 1
  while isOver() and entryLimit > 0 and byteLimit > 0 do
    local before = length
    for _, entry in ipairs(redis.call('XRANGE', logKey, '-', '+', 'COUNT', count)) do
      local fields = entry[2]
      oldest = tonumber(fields[6])
      if not isOver() then
        break
      end
      length = length - 1
      bytes = bytes - #fields[8]
      byteLimit = byteLimit - #fields[8]
    end
    if length < before then
      redis.call('XTRIM', logKey, 'MAXLEN', length)
    end
    changed = true
    entryLimit = entryLimit - count
    count = math.min(2 * count, entryLimit)
  end
end

-- read adds to the reply the entries after a seq. It adds none that the retention's count
-- or age excludes, even if trimming has yet to reach them.
local function read(reply, after)
  local behind = seq - after
  if behind <= 0 or length == 0 or behind > maxEvents then
    return
  end
  local average = math.max(bytes, 1) / length
  local count = math.max(1, math.min(PAGE_ENTRIES, math.floor(PAGE_BYTES / average)))
  if behind > length then
    count = 1 -- entries are missing, and the first that is there shows whether the next is one of them
  elseif operation == 'tail' and (behind > TAIL_ENTRIES or behind > 1 and behind * average > TAIL_BYTES) then
    reply[2] = 'far'
    return
  end
  for _, entry in ipairs(redis.call('XRANGE', logKey, '(' .. ARGV[6] .. '-0', '+', 'COUNT', count)) do
    local n, fields = #reply, entry[2]
    if n == 1 and now - tonumber(fields[6]) > maxAge then
      return
    end
    reply[n + 1] = entry[1]
    reply[n + 2] = fields[2]
    reply[n + 3] = fields[4]
    reply[n + 4] = fields[8]
  end
end

local added, addedBytes, refusal = 0, 0, nil
if operation == 'append' and redis.call('EXISTS', KEYS[3]) == 0 then
  added, addedBytes, refusal = append()
end

trim(TRIM_ENTRIES + 2 * added, TRIM_BYTES + 2 * addedBytes)
redis.call('PEXPIRE', headKey, ttl)
redis.call('PEXPIRE', logKey, ttl)
if changed then
  redis.call('HSET', headKey, 'seq', seq, 'tag', tag, 'bytes', bytes, 'oldest', oldest)
end

local reply = { position(), refusal }
if operation == 'read' or operation == 'tail' then
  read(reply, tonumber(ARGV[6]))
elseif operation == 'touch' and isOver() then
  reply[2] = 'untrimmed'
end
return reply
