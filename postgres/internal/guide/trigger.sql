create function announce_ticket() returns trigger language plpgsql as $$
begin
  perform treerpc.publish('tickets', new.tenant, to_jsonb(new));
  return null;
end
$$;

create trigger announce after update on tickets for each row execute function announce_ticket();
