CREATE TYPE role AS ENUM ('viewer', 'agent', 'admin');
CREATE TYPE status AS ENUM ('open', 'waiting', 'solved');
CREATE TYPE priority AS ENUM ('low', 'normal', 'urgent');
CREATE TYPE entry_kind AS ENUM ('reply', 'note', 'status');

CREATE TABLE companies (
    id   text PRIMARY KEY,
    name text NOT NULL
);

CREATE TABLE people (
    id      uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    company text NOT NULL REFERENCES companies,
    email   text NOT NULL UNIQUE,
    name    text NOT NULL,
    role    role NOT NULL,
    UNIQUE (company, id)
);

CREATE TABLE sessions (
    token_hash bytea PRIMARY KEY,
    person_id  uuid NOT NULL REFERENCES people ON DELETE CASCADE,
    expires_at timestamptz NOT NULL
);

-- Each reference includes the company, so no row can point into another company's data.
CREATE TABLE tickets (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    company     text NOT NULL REFERENCES companies,
    subject     text NOT NULL,
    customer    text NOT NULL,
    question    text NOT NULL,
    status      status NOT NULL DEFAULT 'open',
    priority    priority NOT NULL,
    assignee_id uuid,
    due_on      date,
    created_at  timestamptz NOT NULL DEFAULT now(),
    UNIQUE (company, id),
    CONSTRAINT assignee_is_colleague FOREIGN KEY (company, assignee_id) REFERENCES people (company, id)
);

CREATE TABLE entries (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    company    text NOT NULL,
    ticket_id  bigint NOT NULL,
    author     text NOT NULL,
    kind       entry_kind NOT NULL,
    body       text,
    status     status,
    created_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (company, id),
    FOREIGN KEY (company, ticket_id) REFERENCES tickets (company, id)
);
CREATE INDEX ON entries (company, ticket_id);

CREATE TABLE attachments (
    id           uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    company      text NOT NULL,
    entry_id     bigint NOT NULL,
    name         text NOT NULL,
    content_type text NOT NULL,
    content      bytea NOT NULL,
    FOREIGN KEY (company, entry_id) REFERENCES entries (company, id)
);
CREATE INDEX ON attachments (entry_id);
