version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - errorlint
    - exhaustive
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # A new kind of type or shape of result must be taught to every switch, whether or not it has a default.
    exhaustive:
      ignore-enum-types: '^(reflect|go/|time|net/|log/|github\.com/([^t]|tinylib)|go\.|golang\.org|google\.)|procedure\.Code$'
    nolintlint:
      allow-unused: true # whether a directive counts as used varies with the linter's cache
      require-explanation: true
      require-specific: true
    misspell:
      ignore-rules: [misspelt]
  exclusions:
    generated: strict
    presets: [std-error-handling]
    paths: [node_modules]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/treerpc/treerpc]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
