version: "2"
sql:
  - engine: postgresql
    schema: db/schema.sql
    queries: db/queries.sql
    gen:
      go:
        package: db
        out: db
        sql_package: pgx/v5
        emit_json_tags: true
        json_tags_case_style: camel
        emit_all_enum_values: true
        omit_unused_structs: true
