package typescript

import _ "embed" // for the directive

// ZodWire is zod/wire.ts, on which generated Zod schemas are built.
//
//go:embed zod/wire.ts
var ZodWire string
