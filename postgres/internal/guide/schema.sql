create table tickets (
  id     bigint generated always as identity primary key,
  tenant text not null,
  title  text not null
);
