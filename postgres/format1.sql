-- Format 1 of the schema treerpc. Run it once, in one transaction.
--
-- A publish only inserts a row into staged, so it waits for nobody. After the commit, move takes
-- the committed rows of all publishers, in the order of their ids, and appends them to their logs.
--
-- Applications may call publish. Everything else here is for the Go package alone.

-- CREATE SCHEMA IF NOT EXISTS would need a right on the database, even where an administrator has made the schema.
do $$
begin
  if not exists (select from pg_catalog.pg_namespace where nspname = 'treerpc') then
    create schema treerpc;
  end if;
end
$$;

create table treerpc.format (version integer primary key);
insert into treerpc.format values (1);

-- Publishes that are not yet in their logs.
create table treerpc.staged (
  id         bigint generated always as identity (cache 1) primary key, -- a cache would reorder sessions
  xid        xid8 not null default pg_current_xact_id(),
  log        bytea not null,
  once       bytea,           -- the hash of the log's name and the publish's id, if it has one
  events     bytea[] not null,
  weight     bigint not null, -- what it costs to move: the events' bytes, and 256 for each
  max_events bigint,          -- the topic's retention, which a publish from SQL doesn't know
  max_bytes  bigint,
  max_age    interval
) with (vacuum_truncate = false); -- truncating would lock publishers out
create index on treerpc.staged (xid);

-- The end of each log. A position is a seq and a tag. Tags are random, so a log that was
-- wiped or restored never has an old position again, even after it has grown as long.
create table treerpc.logs (
  name       bytea primary key,
  origin     bigint not null,           -- the tag at seq 0
  seq        bigint not null default 0,
  tag        bigint not null,
  bytes      bigint not null default 0, -- of all the events that it ever had
  cut_seq    bigint not null default 0, -- seq and bytes at the last event that was trimmed
  cut_bytes  bigint not null default 0,
  max_events bigint not null,
  max_bytes  bigint not null,
  max_age    interval not null,
  expires    timestamptz not null
) with (fillfactor = 70);
create index on treerpc.logs (expires);

create table treerpc.events (
  origin       bigint not null, -- of its log
  seq          bigint not null,
  previous_tag bigint not null,
  tag          bigint not null,
  start        bigint not null, -- the log's bytes before this event
  added        timestamptz not null,
  expires      timestamptz not null,
  data         bytea not null,
  primary key (origin, seq)
);
create index on treerpc.events (expires);

-- The ids that have been published, so that a repeat is dropped.
create table treerpc.published (
  once    bytea primary key,
  expires timestamptz not null
);
create index on treerpc.published (expires);

-- The records of idempotent mutations, by the SHA-256 of their keys.
create table treerpc.records (
  key     bytea primary key,
  record  bytea not null,
  expires timestamptz not null
);
create index on treerpc.records (expires);

-- publish adds one event to a topic's key, when the transaction commits. An id that isn't empty
-- drops the event if that id was published on this key within the retention's age.
create function treerpc.publish(topic text, key text, event text, id text default '') returns void
language plpgsql as $$
declare
  topic_bytes bytea := convert_to(topic, 'UTF8');
  log_name    bytea := substr(sha256(int4send(length(topic_bytes)) || topic_bytes || convert_to(key, 'UTF8')), 1, 16);
  data        bytea := convert_to(event, 'UTF8');
  most        bigint := coalesce((select max_bytes from treerpc.logs where name = log_name), 16777216);
begin
  if topic is null or topic = '' or key is null or event is null then
    raise null_value_not_allowed using message = 'treerpc.publish needs a topic''s name, a key and an event';
  end if;
  if length(data) > most then
    raise program_limit_exceeded using
      message = format('treerpc.publish: the event has %s bytes, and the limit is %s', length(data), most);
  end if;
  perform event::json;
  insert into treerpc.staged (log, once, events, weight)
  values (log_name, sha256(log_name || convert_to(nullif(id, ''), 'UTF8')), array[data], length(data) + 256);
end
$$;

create function treerpc.publish(topic text, key text, event json, id text default '') returns void
language sql as 'select treerpc.publish(topic, key, event::text, id)';

create function treerpc.publish(topic text, key text, event jsonb, id text default '') returns void
language sql as 'select treerpc.publish(topic, key, event::text, id)';

create function treerpc.new_tag() returns bigint
language sql as 'select uuid_hash_extended(gen_random_uuid(), 0)';

-- renewed returns a log's expiry, pushed back if it is less than the age and a margin away.
-- It then goes well beyond that, so that most uses of a log leave the column and its index alone.
create function treerpc.renewed(expires timestamptz, age interval, margin interval) returns timestamptz
language sql stable as $$
  select case when expires >= statement_timestamp() + age + margin then expires
              else statement_timestamp() + age * 1.25 + margin * 2 end
$$;

-- open_log returns a log, which it creates or renews if need be.
create function treerpc.open_log(log_name bytea, most_events bigint, most_bytes bigint, age interval, margin interval)
returns treerpc.logs
language plpgsql set enable_seqscan = off as $$
declare
  head      treerpc.logs;
  first_tag bigint;
begin
  select * into head from treerpc.logs where name = log_name;
  if head.expires = treerpc.renewed(head.expires, age, margin)
     and (head.max_events, head.max_bytes, head.max_age) = (most_events, most_bytes, age) then
    return head;
  end if;
  first_tag := treerpc.new_tag();
  insert into treerpc.logs as l (name, origin, tag, max_events, max_bytes, max_age, expires)
  values (log_name, first_tag, first_tag, most_events, most_bytes, age, treerpc.renewed(null, age, margin))
  on conflict (name) do update
  set max_events = most_events, max_bytes = most_bytes, max_age = age, expires = treerpc.renewed(l.expires, age, margin)
  returning * into head;
  return head;
end
$$;

-- read returns a log's end, with a page of the events after a seq: 256 at most, and about 256 KiB.
-- There are none unless the first is within the given retention, whatever has yet to be deleted.
create function treerpc.read(log_name bytea, after bigint, most_events bigint, most_bytes bigint, age interval)
returns table (end_seq bigint, end_tag bigint, seq bigint, previous_tag bigint, tag bigint, data bytea)
language plpgsql stable set enable_seqscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
begin
  return query
  select l.seq, l.tag, e.seq, e.previous_tag, e.tag, e.data
  from treerpc.logs l
  left join treerpc.events oldest on oldest.origin = l.origin and oldest.seq = after + 1
    and l.seq - after <= most_events and l.bytes - oldest.start <= most_bytes
    and oldest.added >= statement_timestamp() - age
  left join treerpc.events e on e.origin = l.origin and e.seq between after + 1 and after + 256
    and e.start < oldest.start + 262144
  where l.name = log_name
  order by e.seq;
end
$$;

-- heads returns the ends of those logs that exist, and keeps them from expiring. It waits for no lock.
create function treerpc.heads(names bytea[], margin interval) returns table (name bytea, seq bigint, tag bigint)
language plpgsql set enable_seqscan = off set jit = off as $$
begin
  update treerpc.logs l set expires = treerpc.renewed(l.expires, l.max_age, margin)
  where l.name = any (array(
    select due.name from treerpc.logs due
    where due.name = any (names) and due.expires <> treerpc.renewed(due.expires, due.max_age, margin)
    for update skip locked));
  return query select l.name, l.seq, l.tag from treerpc.logs l where l.name = any (names);
end
$$;

-- append adds events to a log, and trims it to its bounds on events and bytes. Only move calls it.
-- A null retention stands for the log's own, or else for the default one.
create function treerpc.append(
  log_name bytea, batch bytea[], most_events bigint, most_bytes bigint, age interval, margin interval
) returns void
language plpgsql as $$
declare
  head    treerpc.logs;
  new_tag bigint := treerpc.new_tag();
  event   bytea;
  kept    record;
begin
  select * into head from treerpc.logs where name = log_name for update;
  most_events := coalesce(most_events, head.max_events, 10000);
  most_bytes := coalesce(most_bytes, head.max_bytes, 16777216);
  age := coalesce(age, head.max_age, '10 minutes');
  if head.name is null then
    head := treerpc.open_log(log_name, most_events, most_bytes, age, margin);
  end if;

  foreach event in array batch loop
    head.seq := head.seq + 1;
    insert into treerpc.events (origin, seq, previous_tag, tag, start, added, expires, data)
    values (head.origin, head.seq, head.tag, new_tag, head.bytes, clock_timestamp(), clock_timestamp() + age, event);
    head.tag := new_tag;
    head.bytes := head.bytes + length(event);
  end loop;

  if head.seq - head.cut_seq > most_events or head.bytes - head.cut_bytes > most_bytes then
    select seq, start into kept from treerpc.events
    where origin = head.origin and seq > greatest(head.cut_seq, head.seq - most_events)
      and start >= head.bytes - most_bytes
    order by seq limit 1;
    delete from treerpc.events
    where origin = head.origin and seq > head.cut_seq and seq < coalesce(kept.seq, head.seq + 1);
    head.cut_seq := coalesce(kept.seq - 1, head.seq);
    head.cut_bytes := coalesce(kept.start, head.bytes);
  end if;

  update treerpc.logs
  set seq = head.seq, tag = head.tag, bytes = head.bytes, cut_seq = head.cut_seq, cut_bytes = head.cut_bytes,
      max_events = most_events, max_bytes = most_bytes, max_age = age, expires = treerpc.renewed(expires, age, margin)
  where name = log_name;
end
$$;

-- oldest_staged returns the ids of the first 1,000 staged rows. Only move calls it.
--
-- Any open transaction stops vacuum, and the table then fills with dead rows. Given a snapshot whose rows have
-- all been moved, it passes over them by looking only at the transactions which that snapshot didn't see.
create function treerpc.oldest_staged(moved pg_snapshot) returns bigint[]
language plpgsql stable as $$
declare
  ids bigint[];
begin
  if moved is not null then
    ids := array(
      select id from treerpc.staged where xid >= pg_snapshot_xmax(moved)
      union all
      select id from treerpc.staged where xid = any (array(select pg_snapshot_xip(moved)))
      limit 1000);
    if cardinality(ids) < 1000 then
      return ids;
    end if;
  end if;
  return array(select id from treerpc.staged order by id limit 1000);
end
$$;

-- move appends the oldest staged rows to their logs, and announces those logs on the channel treerpc.
-- It needs READ COMMITTED, to see what was committed while it waited for the lock.
--
-- The horizon is what the caller's last move returned, or null. It is a snapshot, with the server and the
-- table that it holds for. A null horizon in the result means that there may be more to move.
create function treerpc.move(inout horizon text, margin interval, sender text, out logs bytea[], out taken integer)
language plpgsql
set enable_seqscan = off set enable_bitmapscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
declare
  era     text := extract(epoch from pg_postmaster_start_time()) || '/' || 'treerpc.staged'::regclass::oid;
  moved   pg_snapshot;
  present pg_snapshot;
  oldest  bigint[];
  ids     bigint[];
  pending record;
begin
  perform pg_advisory_xact_lock(1953654117, 2);
  present := pg_current_snapshot();
  if split_part(horizon, ' ', 1) = era then
    moved := split_part(horizon, ' ', 2)::pg_snapshot;
  end if;
  oldest := treerpc.oldest_staged(moved);
  ids := array(
    select id from (
      select id, sum(weight) over (order by id) - weight as before from treerpc.staged where id = any (oldest)
    ) weighed where before < 4194304);
  taken := cardinality(ids);
  horizon := case when taken = cardinality(oldest) and taken < 1000 then era || ' ' || present end;
  logs := '{}';

  -- Repeats are dropped here, because a unique index in the publisher's transaction would make it wait and fail.
  for pending in
    select id, once, coalesce(max_age, (select l.max_age from treerpc.logs l where l.name = log), '10 minutes') as age
    from treerpc.staged where id = any (ids) and once is not null order by id
  loop
    insert into treerpc.published as p values (pending.once, clock_timestamp() + pending.age)
    on conflict (once) do update set expires = excluded.expires where p.expires < clock_timestamp();
    if not found then
      delete from treerpc.staged where id = pending.id;
    end if;
  end loop;

  for pending in
    with gone as (delete from treerpc.staged where id = any (ids) returning *)
    select log, array_agg(coalesce(data, '') order by id, nth) as batch,
           max(max_events) as max_events, max(max_bytes) as max_bytes, max(max_age) as max_age
    from gone, unnest(events) with ordinality as event (data, nth)
    group by log
  loop
    perform treerpc.append(pending.log, pending.batch, pending.max_events, pending.max_bytes, pending.max_age, margin);
    logs := logs || pending.log;
  end loop;

  -- A notification holds less than 8,000 bytes.
  for place in 1 .. cardinality(logs) by 200 loop
    perform pg_notify('treerpc', sender || ' ' || string_agg(encode(name, 'hex'), ' '))
    from unnest(logs[place : place + 199]) as name;
  end loop;
end
$$;

-- claim stores a record, unless the key has one, and returns the record that the key has afterwards.
-- The key stays locked until the transaction ends. If another transaction has it and there is no record
-- to show, claim waits if told to, and otherwise returns null.
--
-- A caller that doesn't wait stores its final record before it commits. Under READ COMMITTED the lock is
-- then claim enough, and nothing is written. At the other levels a read could miss a record that is newer than
-- the snapshot, and under SERIALIZABLE it would make unrelated calls fail, so there only a repeat reads.
create function treerpc.claim(hash bytea, mine bytea, ttl interval, wait boolean, lease interval) returns bytea
language plpgsql set enable_seqscan = off as $$
declare
  lock_id bigint := ('x' || encode(substr(hash, 1, 8), 'hex'))::bit(64)::bigint;
  idle    interval := current_setting('idle_in_transaction_session_timeout')::interval;
  stored  bytea;
begin
  if wait then
    perform pg_advisory_xact_lock(lock_id);
  elsif not pg_try_advisory_xact_lock(lock_id) then
    return (select record from treerpc.records where key = hash and expires > clock_timestamp());
  end if;

  -- A client that vanishes without closing its connection must not keep the key for good.
  if idle = '0' or idle > lease then
    perform set_config('idle_in_transaction_session_timeout', (extract(epoch from lease) * 1000)::bigint::text, true);
  end if;

  if not wait and current_setting('transaction_isolation') = 'read committed' then
    select record into stored from treerpc.records where key = hash and expires > clock_timestamp();
    return coalesce(stored, mine);
  end if;

  insert into treerpc.records values (hash, mine, clock_timestamp() + ttl) on conflict do nothing;
  if found then
    return mine;
  end if;
  select record into stored from treerpc.records where key = hash and expires > clock_timestamp();
  if found then
    return stored;
  end if;
  insert into treerpc.records values (hash, mine, clock_timestamp() + ttl)
  on conflict (key) do update set record = excluded.record, expires = excluded.expires;
  return mine;
end
$$;

-- purge deletes some of what has expired, and reports whether there may be more. It waits for no lock.
create function treerpc.purge() returns boolean
language plpgsql set enable_seqscan = off set enable_bitmapscan = off set jit = off as $$
declare
  kind    text;
  deleted integer;
  more    boolean := false;
begin
  foreach kind in array array['events', 'logs', 'published', 'records'] loop
    execute format(
      'delete from treerpc.%1$I where ctid = any (array(
         select ctid from treerpc.%1$I where expires < now() order by expires limit 1000 for update skip locked))',
      kind);
    get diagnostics deleted = row_count;
    more := more or deleted = 1000;
  end loop;
  return more;
end
$$;
