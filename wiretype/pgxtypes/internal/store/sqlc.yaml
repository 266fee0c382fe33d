version: "2"
sql:
  - engine: postgresql
    schema: schema.sql
    queries: query.sql
    gen:
      go:
        package: store
        out: .
        sql_package: pgx/v5
        emit_json_tags: true
        json_tags_case_style: camel
        emit_all_enum_values: true
        overrides:
          - db_type: jsonb
            go_type: encoding/json.RawMessage
          - db_type: jsonb
            nullable: true
            go_type: { import: encoding/json, type: RawMessage, pointer: true }
