-- Two made-up companies.
INSERT INTO companies VALUES ('acme', 'Acme Bicycles'), ('globex', 'Globex Coffee');

INSERT INTO people (company, email, name, role) VALUES
    ('acme', 'ada@acme.example', 'Ada', 'admin'),
    ('acme', 'ben@acme.example', 'Ben', 'agent'),
    ('acme', 'dara@acme.example', 'Dara', 'viewer'),
    ('globex', 'gil@globex.example', 'Gil', 'admin');

INSERT INTO tickets (company, subject, customer, question, priority, status, due_on) VALUES
    ('acme', 'The chain slips in top gear', 'noor@example.com',
     'Since last week the chain jumps whenever I stand on the pedals.', 'normal', 'open', NULL),
    ('acme', 'Charged twice for one order', 'tom@example.com',
     'My card shows two payments for order 1042.', 'urgent', 'open', current_date + 1),
    ('acme', 'Which frame size fits me?', 'ines@example.com',
     'I am 174 cm tall, and between two sizes.', 'low', 'open', current_date + 7),
    ('acme', 'A spare key for the lock', 'kai@example.com', 'I have lost one of the two.', 'normal', 'waiting', NULL),
    ('acme', 'The bell arrived bent', 'lea@example.com', 'The box was dented too.', 'low', 'solved', NULL),
    ('globex', 'The beans were ground too fine', 'omar@example.com',
     'I asked for a grind for a French press.', 'normal', 'open', NULL),
    ('globex', 'Pause my deliveries in August', 'pia@example.com', 'I am away all month.', 'low', 'open', NULL);

UPDATE tickets SET assignee_id = (SELECT id FROM people WHERE name = 'Ben') WHERE id IN (2, 4);

INSERT INTO entries (company, ticket_id, author, kind, body, status) VALUES
    ('acme', 2, 'Ben', 'note', 'The payment provider shows both charges.', NULL),
    ('acme', 2, 'Ben', 'reply', 'Sorry about that. I have asked for the second payment to be refunded.', NULL),
    ('acme', 4, 'Ben', 'reply', 'Could you send the number on the key that you still have?', NULL),
    ('acme', 4, 'Ben', 'status', NULL, 'waiting'),
    ('globex', 6, 'Gil', 'note', 'The grinder was reset on Monday.', NULL);
