// Package types tests inputs and results whose types come from other people's modules.
package types
