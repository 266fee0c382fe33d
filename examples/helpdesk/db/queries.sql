-- name: PersonByEmail :one
SELECT * FROM people WHERE email = lower(trim(@email::text));

-- name: ListPeople :many
SELECT * FROM people WHERE company = @company ORDER BY name;

-- name: CreateSession :exec
INSERT INTO sessions (token_hash, person_id, expires_at) VALUES (@token_hash, @person_id, @expires_at);

-- name: GetSession :one
SELECT sqlc.embed(people), companies.name AS company_name, sessions.expires_at
FROM sessions
JOIN people ON people.id = sessions.person_id
JOIN companies ON companies.id = people.company
WHERE token_hash = @token_hash AND expires_at > now();

-- name: DeleteSession :exec
DELETE FROM sessions WHERE token_hash = @token_hash;

-- name: ListQueue :many
SELECT tickets.id, subject, customer, priority, due_on, created_at, people.name AS assignee
FROM tickets
LEFT JOIN people ON people.id = tickets.assignee_id
WHERE tickets.company = @company AND status = @status
ORDER BY priority DESC, tickets.id DESC
LIMIT 200;

-- name: ListTicketsAfter :many
SELECT * FROM tickets WHERE company = @company AND id > @after ORDER BY id LIMIT 1000;

-- name: GetTicket :one
SELECT * FROM tickets WHERE company = @company AND id = @id;

-- name: CreateTicket :one
INSERT INTO tickets (company, subject, customer, question, priority, due_on)
VALUES (@company, @subject, @customer, @question, @priority, @due_on)
RETURNING *;

-- name: SetStatus :one
UPDATE tickets SET status = @status WHERE company = @company AND id = @id RETURNING *;

-- name: SetAssignee :one
UPDATE tickets SET assignee_id = @assignee_id WHERE company = @company AND id = @id RETURNING *;

-- name: ListEntries :many
SELECT * FROM entries WHERE company = @company AND ticket_id = @ticket_id ORDER BY id;

-- name: CreateEntry :one
INSERT INTO entries (company, ticket_id, author, kind, body, status)
SELECT tickets.company, tickets.id, @author, @kind, sqlc.narg(body), sqlc.narg(status)
FROM tickets
WHERE tickets.company = @company AND tickets.id = @ticket_id
RETURNING id;

-- name: ListAttachments :many
SELECT attachments.id, entry_id, name, content_type, length(content)::int AS size
FROM attachments
JOIN entries ON entries.id = attachments.entry_id
WHERE entries.company = @company AND entries.ticket_id = @ticket_id
ORDER BY name;

-- name: GetAttachment :one
SELECT * FROM attachments WHERE company = @company AND id = @id;

-- name: CreateAttachment :exec
INSERT INTO attachments (company, entry_id, name, content_type, content)
VALUES (@company, @entry_id, @name, @content_type, @content);
