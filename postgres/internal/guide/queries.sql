-- name: CreateTicket :one
insert into tickets (tenant, title) values ($1, $2) returning *;

-- name: ListTickets :many
select * from tickets where tenant = $1 order by id;
