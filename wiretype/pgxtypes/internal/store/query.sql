-- name: ListSpecimens :many
SELECT * FROM specimens ORDER BY id;

-- name: CreateSpecimen :one
INSERT INTO specimens (
    id, name, note, code, done, flag, small, medium, large, count, single, double, price, amount, parent_id,
    born_on, opens_at, seen_at, created_at, span, mood, last_mood, address, place, blob, settings, extra,
    tags, scores, friend_ids, prices, holidays, breaks, visits, edits, spans
) VALUES (
    $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23,
    $24, $25, $26, $27, $28, $29, $30, $31, $32, $33, $34, $35, $36
) RETURNING *;
